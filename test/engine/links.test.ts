// What the lab's engines cannot show about links. test/e2e/linked-mounts.test.ts has the rest, on the real Docker.
import { extract } from "tar-stream";
import { describe, expect, test } from "vitest";
import { ExitError } from "../../src/command/errors.ts";
import { creationOf } from "../../src/engine/docker/drivers/remount.ts";
import { readDeliveredFile, readFile, writeFiles } from "../../src/engine/files/archive.ts";

const refusing = (stderr) => async () => {
  throw new ExitError("docker", 1, "", stderr);
};
const file = (path) => ({ path, content: "text", mode: 0o644, uid: 0, gid: 0 });

test("a file under an absolute link is written where that leads, on a stand-in for Docker 29.7.0", async () => {
  const written = [];
  const docker = {
    linkTarget: async (_, path) => ({ "/var/run": "/run", "/run/app": "/srv/app" })[path],
    async copyIn(_, folder, tar) {
      const paths = [];
      for await (const entry of extract().end(tar)) paths.push(folder + entry.resume().header.name);
      if (paths.some((path) => path.startsWith("/var/run/")))
        await refusing("statat var/run: path escapes from parent")();
      written.push(...paths);
    },
  };
  await writeFiles({ docker }, "id", ["/etc/one", "/var/run/two", "/var/run/app/new/three"].map(file));
  expect(written).toEqual(["/etc/one", "/run/two", "/srv/app/new/three"]);
});

describe.each(["mkdirat var/run: file exists", "mkdirat var/run/postgresql: path escapes from parent"])(
  "where the engine says %j",
  (refusal) => {
    const engineWith = (exec) => ({
      docker: { copyIn: refusing(refusal), copyOut: refusing(refusal), linkTarget: refusing(""), exec },
    });

    test("a file that the container's tar does not find is missing", async () => {
      const engine = engineWith(refusing("tar: /etc/group: Cannot stat: No such file or directory"));
      expect(await readFile(engine, "id", "/etc/group")).toBeUndefined();
    });

    test("an image with no tar does not pass for one with no files", async () => {
      const engine = engineWith(refusing('OCI runtime exec failed: exec: "tar": no such file or directory'));
      await expect(readFile(engine, "id", "/data/PG_VERSION")).rejects.toThrow("cannot reach /data/PG_VERSION");
      await expect(writeFiles(engine, "id", [file("/live")])).rejects.toThrow("cannot reach /live");
      expect(await readDeliveredFile(engine, "id", "/live")).toBeUndefined();
    });
  },
);

test("a container that is made again asks for nothing that the first had only by default", () => {
  const container = {
    Id: "0123456789abcdef",
    Name: "/app-1",
    Config: { Hostname: "0123456789ab", Entrypoint: null, ExposedPorts: { "80/tcp": {} }, Labels: { kept: "yes" } },
    HostConfig: {
      NetworkMode: "container:other",
      Binds: ["/var/run/docker.sock:/var/run/docker.sock:ro"],
      Mounts: [{ Type: "volume", Target: "/own" }],
    },
    Mounts: [
      { Destination: "/var/run/docker.sock" },
      { Name: "first", Destination: "/own", RW: true },
      { Name: "second", Destination: "/declared", RW: true },
    ],
    NetworkSettings: { Networks: {} },
    ImageManifestDescriptor: { platform: { os: "linux", architecture: "arm", variant: "v7" } },
  };
  expect(creationOf(container, new Map([["/var/run/docker.sock", "/run/docker.sock"]]))).toEqual({
    path: "/containers/create?name=app-1&platform=linux%2Farm%2Fv7",
    body: {
      Entrypoint: [""],
      Labels: { kept: "yes" },
      HostConfig: {
        NetworkMode: "container:other",
        Binds: ["/var/run/docker.sock:/run/docker.sock:ro"],
        Mounts: [
          { Type: "volume", Source: "first", Target: "/own" },
          { Type: "volume", Source: "second", Target: "/declared", ReadOnly: false },
        ],
      },
      NetworkingConfig: { EndpointsConfig: {} },
    },
  });
});
