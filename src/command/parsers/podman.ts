import { jsonObject, jsonObjects, type Parser } from "./json.ts";

// Podman's `inspect` prints Docker's shapes.
export { type Container, containers, type Volume, volumes } from "./docker.ts";

type Labels = Readonly<Record<string, string>> | null;

export interface ContainerSummary {
  readonly Id: string;
  readonly Names: readonly string[];
  readonly Image: string;
  readonly State: string;
  readonly ExitCode: number;
  readonly Labels: Labels;
}

export interface ImageSummary {
  readonly Id: string;
  readonly Names?: readonly string[];
  readonly Size: number;
  readonly Labels: Labels;
}

export interface Network {
  readonly id: string;
  readonly name: string;
  readonly driver: string;
  readonly subnets?: readonly { readonly subnet: string; readonly gateway?: string }[];
}

export interface Info {
  readonly host: { readonly arch: string; readonly security: { readonly rootless: boolean } };
  readonly store: { readonly graphDriverName: string; readonly graphRoot: string };
  readonly version: { readonly Version: string };
}

/** For `podman ps --format json`. */
export const ps: Parser<ContainerSummary[]> = jsonObjects("a list of containers", ["Id", "Names", "State"]);
/** For `podman images --format json`. */
export const images: Parser<ImageSummary[]> = jsonObjects("a list of images", ["Id", "Size"]);
/** For `podman network ls --format json`, and `network inspect`. */
export const networks: Parser<Network[]> = jsonObjects("networks", ["id", "name", "driver"]);
/** For `podman info --format json`. */
export const info: Parser<Info> = jsonObject("Podman's information", ["host", "store", "version"]);
