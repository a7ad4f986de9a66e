import { describeStrays } from "../../operations/deploying/strays.ts";
import { type StackStatus, stackStatus } from "../../operations/status.ts";
import { formatBackupStatus } from "../display/backups.ts";
import { formatCopies, formatOperation, formatStatus, formatVerdict } from "../display/status.ts";
import { onStacks } from "../each-stack.ts";
import { note, print, warn } from "../terminal.ts";
export function run(argument: string | undefined, { all, json }: { all?: boolean; json?: boolean }): Promise<number> {
  return onStacks(argument, { all, json }, async (stack, showJson) => {
    const { ok, ...found } = await stackStatus(stack, await stack.connect());
    if (json) showJson({ stack: stack.name, ...found });
    else show(stack.name, found);
    return ok ? 0 : 1;
  });
}

/** The verdict goes to standard error, so that standard output starts with the table that scripts read. */
function show(stack: string, status: Omit<StackStatus, "ok">): void {
  const { services, strays, operation, copies, backups, advice = [] } = status;
  const isUnsettled = operation !== undefined && operation.state !== "killed";
  note(operation?.state === "interrupted" ? `${stack} is half changed.` : formatVerdict(stack, services));
  const sections = [
    formatStatus(services),
    strays.length > 0 && describeStrays(strays),
    operation && formatOperation(operation),
    backups && formatBackupStatus(backups),
    formatCopies(copies, { areInUse: isUnsettled }),
  ];
  print(sections.filter(Boolean).join("\n\n"));
  for (const text of advice) warn(text);
  if (isUnsettled || services.every(({ ok }) => ok)) return;
  note("This goes by the stack file as it is now. `homeport preview` shows what of it is not deployed.");
}
