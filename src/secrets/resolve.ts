import { mapValues } from "../core/data.ts";
import { masker } from "../core/mask.ts";
import { encode } from "../core/text.ts";
import type { Plan, SecretSource } from "../stack/plan/plan.ts";
import { ProjectEnvironment } from "../stack/plan/project-environment.ts";
import { maskSecretsOf, valuesToMask } from "../stack/plan/variables.ts";
import { derivePassword } from "./derive.ts";
import { hashPassword } from "./hash.ts";
import type { SecretSupply } from "./supply.ts";

type Values = Record<string, string>;

/** Every secret's value, by name: the user's own, or else derived from the seed. A missing one is left out. */
export async function resolveSecrets(
  plan: Plan,
  seed: string,
  supply: SecretSupply,
  { rotations = {}, now = new Date() }: { rotations?: Readonly<Record<string, number>>; now?: Date } = {},
): Promise<Values> {
  masker.hide([seed]);
  const values: Values = {};
  for (const [name, secret] of Object.entries(plan.secrets)) {
    const rotation = Object.hasOwn(rotations, name) ? rotations[name] : 0;
    const value =
      supply.find(name, secret)?.value ?? (await generate(name, secret.source, plan, { seed, now, rotation }));
    if (value !== undefined) values[name] = value;
  }
  return withHashes(plan, values);
}

/** Adds the hash of each of these passwords that the plan needs one of. */
export async function withHashes(plan: Plan, given: Readonly<Values>): Promise<Values> {
  const values = { ...given };
  for (const [name, { source }] of Object.entries(plan.secrets)) {
    const password = source.kind === "hash" ? values[source.of] : undefined;
    if (password !== undefined) values[name] = await hashPassword(password, `${plan.project}/${name}`);
  }
  maskSecretsOf(plan, Object.values(values));
  return values;
}

/** Whether any secret is generated, rather than given by the user. */
export function needsSeed({ secrets }: Plan): boolean {
  return Object.values(secrets).some(({ source }) => source.kind !== "provided" && source.kind !== "hash");
}

/** The values of the variables that the plan's templates mention. */
export function variableValues(plan: Plan, secrets: Readonly<Values>): Values {
  const projectEnvironment = new ProjectEnvironment(plan);
  const values = mapValues(plan.variables, (one) =>
    "secret" in one ? encode(secrets[one.secret] ?? "", one.encoding) : projectEnvironment.valueOf(one),
  );
  maskSecretsOf(plan, valuesToMask(values));
  return values;
}

async function generate(
  name: string,
  source: SecretSource,
  plan: Plan,
  { seed, now, rotation }: { seed: string; now: Date; rotation?: number },
): Promise<string | undefined> {
  if (source.kind === "provided" || source.kind === "hash") return undefined;
  if (source.kind === "password") return derivePassword(seed, name, source.length, rotation);

  // Slow to load, and only stacks with a local authority need it.
  const { authorityCertificate, deriveKey, serverCertificate } = await import("./certificates.ts");
  if (source.kind === "key") return deriveKey(seed, name).export({ type: "pkcs8", format: "pem" }).toString();
  const key = deriveKey(seed, source.key);
  if (source.kind === "authority") return authorityCertificate({ title: source.title, key });
  const issuer = plan.secrets[source.authority]?.source as SecretSource & { kind: "authority" };
  return serverCertificate(
    { title: name, key },
    source.hosts,
    { title: issuer.title, key: deriveKey(seed, issuer.key) },
    now,
  );
}
