import { BUSYBOX } from "../lab/image-recipes.ts";

export const PROJECT = "bench";
const DEPTH = 3;
/** A network from the lab's pools has no room for three hundred containers. */
const SUBNET = "10.231.0.0/22";

/**
 * A Compose file of services three deep, each ready one second after it starts and checked every ten. The tuned one has
 * Docker check four times a second until then. Another `version` changes the last service.
 */
export function workload(count: number, { tuned = false, version = 0 } = {}): string {
  const width = Math.ceil(count / DEPTH);
  const service = (index: number): object => ({
    image: BUSYBOX.tag,
    init: true,
    command: ["sh", "-c", "sleep 1; touch /ready; exec sleep 1d"],
    healthcheck: {
      test: ["CMD", "test", "-e", "/ready"],
      interval: "10s",
      ...(tuned && { start_period: "1m", start_interval: "250ms" }),
    },
    ...(index === count - 1 && version > 0 && { environment: { VERSION: String(version) } }),
    ...(index >= width && { depends_on: { [`s${index - width}`]: { condition: "service_healthy" } } }),
  });
  const services = Object.fromEntries(Array.from({ length: count }, (_, index) => [`s${index}`, service(index)]));
  return JSON.stringify({ name: PROJECT, services, networks: { default: { ipam: { config: [{ subnet: SUBNET }] } } } });
}

/** The very same file, as a stack. */
export function stackOf(file: string): string {
  return `import { defineStack } from "homeport";
export default defineStack("${PROJECT}", (stack) => stack.with(${file}), { defaults: {} });
`;
}
