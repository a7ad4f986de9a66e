import { HomeportError } from "../../core/problem.ts";
import { decodeText } from "../../core/text-file.ts";
import { setSecret } from "../../operations/context/secrets.ts";
import { namedSecret } from "../../secrets/named-secret.ts";
import { canBeSupplied, unfitValue } from "../../secrets/supply.ts";
import { selectStack } from "../each-stack.ts";
import { ask, note, print, warn } from "../terminal.ts";

/** Secrets travel in environment variables, and Linux takes none above 128 KiB, which escaping can approach. */
const LARGEST_SECRET = 32 * 1024;

export async function run(name: string, argument: string | undefined): Promise<undefined> {
  const stack = await selectStack(argument);
  const secret = namedSecret(await stack.plan(), name);
  if (!canBeSupplied(secret)) {
    throw new HomeportError({
      message: `"${name}" belongs to a certificate authority, and cannot be set`,
      hint: "To use your own certificates, see Traefik's tls option.",
    });
  }
  const value = process.stdin.isTTY ? await ask(`Value of ${name}: `, { hidden: true }) : await readPiped();
  const problem = unfitValue(name, secret, value);
  if (problem) throw new HomeportError({ message: problem.message, hint: "Nothing was stored." });

  await setSecret(stack, name, value, { note, warn });
  print(`Stored ${name}, encrypted, in Pulumi.${stack.name}.yaml. The next \`up\` restarts whatever uses it.`);
}

/** The newline that `echo` and editors add is not part of a one-line secret. */
async function readPiped(): Promise<string> {
  let bytes = Buffer.alloc(0);
  for await (const chunk of process.stdin) {
    bytes = Buffer.concat([bytes, chunk]);
    if (bytes.length > LARGEST_SECRET) {
      throw new HomeportError({ message: `a secret can be at most ${LARGEST_SECRET / 1024} KiB` });
    }
  }
  return decodeText(bytes, "standard input").replace(/^([^\n]*)\n+$/, "$1");
}
