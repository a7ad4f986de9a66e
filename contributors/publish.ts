/** A port on the host's loopback address, or `"ADDRESS:PORT"`: `"0.0.0.0:5432"` opens it to the network. */
export type Publish = number | `${string}:${number}`;

export const PUBLISH_SCHEMA = {
  type: ["integer", "string"],
  minimum: 1,
  maximum: 65535,
  pattern: "^.+:\\d+$",
  expected: 'a port, or an address and a port such as "127.0.0.1:5432"',
} as const;

/** Docker's published ports go around the host's firewall, so a bare number stays on loopback. */
export function published(publish: Publish | undefined, target: number): { ports?: string[] } {
  if (publish === undefined) return {};
  return { ports: [`${typeof publish === "number" ? `127.0.0.1:${publish}` : publish}:${target}`] };
}
