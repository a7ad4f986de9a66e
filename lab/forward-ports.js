// Mirrors the TCP ports that listen in a network namespace on this machine's 127.0.0.1. A socket keeps its namespace
// when it is passed on, so the outer process listens, and a copy of it inside the namespace makes the connections.
import { spawn } from "node:child_process";
import { readFileSync } from "node:fs";
import { connect, createServer } from "node:net";

const INTERVAL = 200;

const [, script, namespace] = process.argv;
if (namespace) listenOutside();
else connectInside();

function listenOutside() {
  const stdio = ["ignore", "inherit", "inherit", "ipc"];
  const inside = spawn("nsenter", [`--net=${namespace}`, process.execPath, script], { stdio });
  inside.on("exit", () => process.exit(1));
  const servers = new Map();
  const open = (port) => {
    const server = createServer({ pauseOnConnect: true, allowHalfOpen: true }, (socket) => inside.send(port, socket));
    server.on("error", () => servers.delete(port));
    servers.set(port, server.listen(port, "127.0.0.1"));
  };
  // The inner process speaks once it is in the namespace. Until then its /proc entry shows the machine's own ports.
  inside.once("message", () =>
    setInterval(() => {
      const ports = listeningPorts(inside.pid);
      for (const port of ports) if (!servers.has(port)) open(port);
      for (const [port, server] of servers) if (!ports.has(port) && servers.delete(port)) server.close();
    }, INTERVAL),
  );
}

function listeningPorts(pid) {
  const listeners = readFileSync(`/proc/${pid}/net/tcp`, "utf8").matchAll(/ (?:0100007F|00000000):(\w{4}) \S+ 0A /g);
  return new Set([...listeners].map(([, port]) => Number.parseInt(port, 16)));
}

function connectInside() {
  process.on("disconnect", () => process.exit(0));
  process.on("message", (port, client) => {
    if (!client) return;
    client.allowHalfOpen = true;
    const server = connect({ port, host: "127.0.0.1", allowHalfOpen: true });
    client.on("error", () => server.destroy()).pipe(server);
    server.on("error", () => client.destroy()).pipe(client);
  });
  process.send("ready");
}
