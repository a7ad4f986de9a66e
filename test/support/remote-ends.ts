// The real servers that a backup talks to. Each is a container on its engine's own loopback.
import { vi } from "vitest";
import { REMOTE_ENDS } from "../../lab/image-recipes.ts";
import { freePort } from "./deployment.ts";

/** `script` gets the port as `$0`. It goes with the stack's `discard()`, or with its engine. */
export async function serve(stack, script, { flags = [], image = REMOTE_ENDS.tag, port } = {}) {
  port ??= await freePort();
  const name = `${stack.name}-server-${port}`;
  const options = [
    `--name=${name}`,
    `--label=test-server=${stack.name}`,
    "--network=host",
    "--entrypoint=sh",
    ...flags,
  ];
  await stack.docker(["run", "--detach", ...options, image, "-ec", script, String(port)]);
  const exec = (command) => stack.docker(["exec", name, "sh", "-ec", command, String(port)]);
  await vi.waitFor(() => exec('echo | nc -w 1 127.0.0.1 "$0"'), { timeout: 120_000, interval: 300 });
  return { name, port, exec };
}

export async function restServer(stack, { more = "", ...options } = {}) {
  const server = await serve(
    stack,
    `exec restic-rest-server --no-auth --path /srv --listen "127.0.0.1:$0" ${more}`,
    options,
  );
  return { ...server, url: `rest:http://127.0.0.1:${server.port}/` };
}

export async function sftpServer(stack) {
  const script = `cd /root; for key in host user; do ssh-keygen -q -t ed25519 -N "" -f $key; done
    exec /usr/sbin/sshd -D -e -f /dev/null -h /root/host -o "ListenAddress 127.0.0.1:$0" -o "AuthorizedKeysFile /root/user.pub" \\
      -o "StrictModes no" -o "Subsystem sftp internal-sftp"`;
  const server = await serve(stack, `sed -i 's,/bin/bash,/bin/sh,' /etc/passwd; ${script}`);
  const [key, hostKey] = await Promise.all([server.exec("cat /root/user"), server.exec("cat /root/host.pub")]);
  return {
    key,
    knownHosts: `[127.0.0.1]:${server.port} ${hostKey}`,
    url: `sftp://root@127.0.0.1:${server.port}//srv/vault`,
  };
}

export async function ntfyServer(stack, options) {
  // A test that polls for minutes would reach its limit on requests.
  const flags = '--config=/dev/null --visitor-request-limit-burst=100000 --listen-http="127.0.0.1:$0"';
  const server = await serve(stack, `exec ntfy serve ${flags}`, options);
  const url = `http://127.0.0.1:${server.port}`;
  const messages = async (topic) =>
    (await server.exec(`wget -qO- "${url}/${topic}/json?poll=1"`))
      .split("\n")
      .filter(Boolean)
      .map((line) => JSON.parse(line).message);
  return { url, messages };
}
