// The parts of the manual that are made from the code. `npm run docs` writes them.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import ts from "typescript";
import { commandLine } from "../../src/cli/command-line.ts";
import { ROOT } from "./scratch.ts";

const cell = (text) => text.replace(/\s+/g, " ").replaceAll("|", "\\|");
const sentence = (text) => `${text[0].toUpperCase()}${text.slice(1)}.`;
const table = (heading, rows) =>
  [heading, heading.map(() => "---"), ...rows].map((cells) => `| ${cells.map(cell).join(" | ")} |`).join("\n");

export function commandReference(parent = commandLine(() => {}), prefix = "") {
  const describe = (command) => {
    const name = prefix + command.name();
    if (command.commands.length > 0) return commandReference(command, `${name} `);
    const help = command.createHelp();
    const rows = [
      ...command.registeredArguments.map((one) => [`\`${one.name()}\``, sentence(one.description)]),
      ...command.options.map((one) => [`\`${one.flags}\``, sentence(help.optionDescription(one))]),
    ];
    const aliases = command.aliases().map((alias) => ` It also has the name \`${alias}\`.`);
    const usage = `\`homeport ${name} ${command.usage()}\``;
    const summary = sentence(command.description()) + aliases.join("");
    return [`### ${name}`, usage, summary, table(["Argument", "Meaning"], rows)].join("\n\n");
  };
  return parent.commands.map(describe).join("\n\n");
}

/** The members of an interface in one of our files, each with its signature and its comment. */
export function membersOf(file, name) {
  const source = ts.createSourceFile(file, readFileSync(join(ROOT, file), "utf8"), ts.ScriptTarget.Latest, true);
  const { members } = source.statements.find((one) => ts.isInterfaceDeclaration(one) && one.name.text === name);
  return members.map((member) => {
    const parameters = member.parameters?.map((one) => one.getText().split(":")[0]).join(", ");
    return {
      name: member.name.text,
      signature: parameters === undefined ? member.name.text : `${member.name.text}(${parameters})`,
      comment: member.jsDoc?.[0].comment ?? "",
    };
  });
}

const API = [
  ["defineStack", "The third argument of `defineStack(name, define, options)`.", "api", "StackOptions"],
  ["stack and c", "Both a stack's function and a contributor's function have these.", "api", "Scope"],
  ["stack alone", "Only a stack's function has these.", "api", "Stack"],
  [
    "The service builder",
    "These come on top of a method for every Compose setting.",
    "service-builder",
    "ServiceBuilder",
  ],
  ["A service's handle", "`service()` returns this.", "handles", "ServiceHandle"],
  ["Options of every contributor", "Pass these along with the contributor's own.", "api", "InstanceOptions"],
  ["Options of volume", "These come on top of Compose's settings for a volume.", "api", "VolumeOptions"],
  ["Options of secret", "`requiredSecret()` takes only `minLength`.", "api", "SecretOptions"],
  ["Options of file", "The third argument of the builder's `file()`.", "service-builder", "FileOptions"],
  ["Options of route", "[Routes and logins](routes.md) has the other kinds of route.", "route-options", "RouteOptions"],
  [
    "Options of resource",
    "[Writing a contributor](contributor-api.md#resources-of-your-own) has an example.",
    "resource",
    "ResourceOptions",
  ],
];

export function stackReference() {
  const describe = ([title, remark, file, name]) => {
    const rows = membersOf(`src/stack/define/${file}.ts`, name).map((one) => [`\`${one.signature}\``, one.comment]);
    return [`## ${title}`, remark, table(["Name", "Meaning"], rows)].join("\n\n");
  };
  return API.map(describe).join("\n\n");
}
