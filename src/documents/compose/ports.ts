import type { Service, ServicePort } from "../../../generated/documents/compose-file.ts";

const SHORT_PORT =
  /^(?:(?:(?<host>\[[\da-f:.]+\]|[\da-f:.]*):)?(?<published>\d+(?:-\d+)?)?:)?(?<target>\d+(?:-\d+)?)(?:\/(?<protocol>tcp|udp|sctp))?$/i;

/** Every port of `8080` or `8000-8010`, or nothing if that is not a range of ports. */
export function portRange(text: string | number): number[] | undefined {
  const [, from, to = from] = /^(\d+)(?:-(\d+))?$/.exec(String(text)) ?? [];
  const first = Number(from);
  const last = Number(to);
  return first <= last && last <= 65535
    ? Array.from({ length: last - first + 1 }, (_, offset) => first + offset)
    : undefined;
}

/** Reads `[HOST_IP:][PUBLISHED:]TARGET[/PROTOCOL]`. A range becomes one entry a port, as it does in Compose. */
export function parsePort(short: string | number): ServicePort[] | undefined {
  const { host, published, target = "", protocol } = SHORT_PORT.exec(String(short))?.groups ?? {};
  const targets = portRange(target);
  const publishedPorts = published === undefined ? [] : portRange(published);
  if (!targets || !publishedPorts || targets[0] === 0) return undefined;
  if (published !== undefined && targets.length > 1 && targets.length !== publishedPorts.length) return undefined;
  return targets.map((port, index) => ({
    host_ip: host?.replace(/^\[|\]$/g, "") || undefined,
    published: targets.length === 1 ? published : publishedPorts[index]?.toString(),
    target: port,
    protocol: protocol?.toLowerCase() ?? "tcp",
    mode: "ingress",
  }));
}

/** A port of the host that a service binds. */
export interface HostPort {
  /** Empty for all addresses. */
  readonly address: string;
  readonly port: number;
  readonly protocol: string;
}

export function hostPorts(ports: Service["ports"] = []): HostPort[] {
  const entries = ports.flatMap((entry) => (typeof entry === "object" ? entry : (parsePort(entry) ?? [])));
  return entries.flatMap(({ host_ip = "", published = "", protocol = "tcp" }) => {
    // Given a range for one port, the engine picks any that is free.
    const [port, another] = portRange(published) ?? [];
    return port && !another ? [{ address: host_ip, port, protocol }] : [];
  });
}

export function portsClash(a: HostPort, b: HostPort): boolean {
  const covers = (wide: string, narrow: string): boolean =>
    wide === "" || wide === narrow || wide === (narrow.includes(":") ? "::" : "0.0.0.0");
  return (
    a.port === b.port && a.protocol === b.protocol && (covers(a.address, b.address) || covers(b.address, a.address))
  );
}
