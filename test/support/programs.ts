import { mkdirSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { inject } from "vitest";
import { scratchFolder } from "./scratch.ts";

export const program = (name) => inject("lab").programs[name];

/** Gives every program a home of its own, and turns off what would look for updates. */
export function quietEnvironment() {
  const home = scratchFolder();
  return {
    HOME: home,
    VAGRANT_HOME: join(home, "vagrant"),
    GLAB_CONFIG_DIR: join(home, "glab"),
    GLAB_CHECK_UPDATE: "false",
    VAGRANT_CHECKPOINT_DISABLE: "1",
    CHECKPOINT_DISABLE: "1",
    NO_COLOR: "1",
  };
}

/** A DOCKER_CONFIG in which `docker buildx` is there. */
export function configWithBuildx() {
  const config = scratchFolder();
  mkdirSync(join(config, "cli-plugins"));
  symlinkSync(program("buildx"), join(config, "cli-plugins/docker-buildx"));
  return config;
}
