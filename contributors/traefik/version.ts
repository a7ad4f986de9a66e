import type { Scope } from "homeport";
import { parseImage, versionInTag } from "../images.ts";
import { versionsAgree } from "../versions.ts";

export const DEFAULT_VERSION = "3.7.15";

/** Settles the image, and the version that settings are checked against, from whichever of them the user gave. */
export function chooseVersion(
  c: Scope,
  version: string | undefined,
  image = version === undefined ? c.defaultImage("traefik", `traefik:v${DEFAULT_VERSION}`) : `traefik:v${version}`,
): { readonly image: string; readonly version: string } {
  const tagged = versionOfImage(image);
  if (tagged === undefined) return { image, version: version ?? DEFAULT_VERSION };
  if (tagged.split(".")[0] === "1") {
    if (image !== `traefik:v${version}`) c.problem(`the image ${image} is Traefik 1`, "Use Traefik 2 or 3.");
    return { image, version: DEFAULT_VERSION };
  }
  if (version !== undefined && !versionsAgree(version, tagged)) {
    c.problem(
      `the option version is ${version}, but the image ${image} is Traefik ${tagged}`,
      "Leave version out, and it follows the image.",
    );
  }
  const closest = version?.startsWith(`${tagged}.`) ? version : tagged;
  // A tag such as v3.1 stands for the newest of its series.
  return { image, version: closest.split(".").length < 3 ? `${closest}.x` : closest };
}

/** Only the tags of Traefik's own image, and of its mirrors, are known to be its version. */
function versionOfImage(image: string): string | undefined {
  const name = parseImage(image);
  return /^(traefik\/)?traefik$/.test(name.repository) && /^v?[1-9](?!\d)/.test(name.tag)
    ? versionInTag(name)
    : undefined;
}
