import type { Scope } from "homeport";
import { parseImage } from "../images.ts";
import type { GitlabOptions } from "./options.ts";

/** The guard on upgrades goes by `version`, so an image of another version would get past it. */
export function checkImage(c: Scope, { image, version, edition }: GitlabOptions): void {
  if (image === undefined) return;
  const { repository, tag } = parseImage(image);
  const packaged = /^(\d+\.\d+\.\d+)-(?:rc\d+\.)?(ce|ee)\.\d+/.exec(tag);
  const named = /(?:^|\/)gitlab\/gitlab-(ce|ee)$/.exec(repository);
  const ownVersion = packaged?.[1];
  const ownEdition = packaged?.[2] ?? named?.[1];
  if (ownVersion !== undefined && ownVersion !== version) {
    c.problem(
      `the option version is ${version}, but the image ${image} is GitLab ${ownVersion}`,
      "Give both the same version, or leave image out.",
    );
  }
  if (edition !== undefined && ownEdition !== undefined && ownEdition !== edition) {
    c.problem(`the option edition is ${edition}, but the image ${image} is ${ownEdition}`, "Leave one of them out.");
  }
}
