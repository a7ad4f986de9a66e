import { Target } from "../target.ts";
import { paint, print, printJson, table } from "../terminal.ts";

export async function run(stack: string | undefined, { json }: { json?: boolean }): Promise<undefined> {
  const target = Target.resolve(stack);
  const supply = target.supply();
  const secrets = Object.entries((await target.plan()).secrets).map(([name, secret]) => ({
    name,
    source: supply.find(name, secret)?.from ?? (secret.source.kind === "provided" ? "missing" : "generated"),
    variable: secret.variable,
  }));
  if (json) {
    printJson({ stack: target.stack, secrets });
  } else {
    print(table([["SECRET", "SOURCE", "VARIABLE"].map((title) => paint("dim", title)), ...secrets.map(Object.values)]));
  }
}
