import { indent } from "../../core/problem.ts";
import { diagnose } from "../../operations/doctor.ts";
import { paint, print } from "../terminal.ts";
export async function run(argument: string | undefined): Promise<number> {
  const { checks, limits } = await diagnose(argument);
  for (const { title, ok, text } of checks) {
    const mark = ok ? paint("green", "✓") : paint("red", "✗");
    print(`${mark} ${title.padEnd(8)} ${indent(text, " ".repeat(9)).trimStart()}`);
  }
  for (const limit of limits) print(`${paint("yellow", "!")} ${limit}`);
  return checks.every(({ ok }) => ok) ? 0 : 1;
}
