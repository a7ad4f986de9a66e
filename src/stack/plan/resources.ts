import { mapLeaves, mapValues, unique } from "../../core/data.ts";
import type { PlannedResource } from "./plan.ts";
import type { ServiceContext } from "./service.ts";

export function settleResources({ draft, images, wiringFor }: ServiceContext): Record<string, PlannedResource> {
  return mapValues(
    Object.fromEntries(draft.resources),
    ({ module, type, name, inputs, after = [], toolImage, site }) => {
      const wiring = wiringFor([type, name]);
      if (!/^[A-Z][A-Za-z0-9]*$/.test(type) || typeof module !== "string") {
        draft.report(site, `the resource "${name}" needs a module, and a type such as "DnsRecord"`);
      }
      const settings = mapLeaves(inputs, (leaf, path) => wiring.input(leaf, path, site)) as PlannedResource["settings"];
      const needed = (kind: "order" | "network"): string[] =>
        wiring.needs.flatMap((need) => (need.kind === kind ? need.service : []));
      const services = unique([...needed("order"), ...after.flatMap((one) => ("resource" in one ? [] : one.name))]);
      for (const service of services) draft.services.find(service, site);
      return {
        module,
        type,
        name,
        settings,
        variables: wiring.variableNames,
        toolImage: toolImage && images.resolve({ name: toolImage, follows: true, place: site.place }).image,
        networks: unique(needed("network")).sort(),
        afterServices: services.sort(),
        afterResources: after.flatMap((one) => ("resource" in one ? one.resource : [])),
        place: site.place,
      };
    },
  );
}
