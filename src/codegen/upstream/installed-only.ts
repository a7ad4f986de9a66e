// Programs that publish no reference which can be read. Their catalogs come from their own help.
import type { Source } from "./source.ts";

export const composeV1: Source = {
  subject: {
    kind: "program",
    name: "compose-v1",
    title: "Docker Compose 1",
    link: "https://docs.docker.com/retired/#docker-compose-v1-replaced-by-compose-v2",
    credit: "docker/compose (Apache-2.0)",
    invocations: [["docker-compose"]],
    versionArguments: ["version", "--short"],
    syntax: "argparse",
  },
};

export const podmanCompose: Source = {
  subject: {
    kind: "program",
    name: "podman-compose",
    title: "podman-compose",
    link: "https://github.com/containers/podman-compose",
    credit: "the help of containers/podman-compose",
    invocations: [["podman-compose"]],
    versionArguments: ["version", "--short"],
    syntax: "argparse",
  },
};

export const vagrant: Source = {
  subject: {
    kind: "program",
    name: "vagrant",
    title: "Vagrant",
    link: "https://developer.hashicorp.com/vagrant/docs/cli",
    credit: "the help of hashicorp/vagrant",
    invocations: [["vagrant"]],
    versionArguments: ["--version"],
    syntax: "optparse",
    env: { VAGRANT_CHECKPOINT_DISABLE: "1" },
    listArguments: ["list-commands"],
    skip: ["serve"],
  },
};

export const packer: Source = {
  subject: {
    kind: "program",
    name: "packer",
    title: "Packer",
    link: "https://developer.hashicorp.com/packer/docs/commands/{/}",
    credit: "the help of hashicorp/packer",
    invocations: [["packer"]],
    versionArguments: ["--version"],
    syntax: "goflag",
    env: { CHECKPOINT_DISABLE: "1" },
  },
};

export const restic: Source = {
  subject: {
    kind: "program",
    name: "restic",
    title: "restic",
    link: "https://restic.readthedocs.io/en/stable/manual_rest.html",
    credit: "the help of restic/restic (BSD-2-Clause)",
    invocations: [["restic"]],
    versionArguments: ["version"],
    syntax: "cobra",
  },
};
