import { expect, test } from "vitest";
import { omnibusFacts, readOmnibusTemplate } from "../../src/codegen/extract/omnibus.ts";

const TEMPLATE = `## A heading
external_url 'GENERATED'
# this "sentence" is not a call
# roles ['a', 'b']
# dirs({
#   "default" => { "path" => "/data" }
# })
###! Docs: web['ignored'] = 1
#web['size'] = 200 * 1024 # a comment
# web['store']['objects']['lfs']['bucket'] = nil
# web['users'] = %w(one two)
# web['secret'] = <calculated>
# web['tree'] = {
#   ## a comment, with a } in it
#   level: 'wa#rn', 'quoted': [
#     { :key => 1.5 },
#   ],
# }
# web['servers'] = YAML.load <<-'EOS'
#   main: # a comment
#     port: 389
# EOS
# web['size'] = "1MB"
`;

test("every form of setting is read, and typed by its examples", () => {
  const facts = omnibusFacts(readOmnibusTemplate(TEMPLATE, "template"));
  const shapes = [...facts].map(([key, { types, section }]) => `${key}: ${section ? "section" : types.join(" ")}`);
  expect(shapes).toEqual([
    ": object",
    "external_url: string",
    "roles: array",
    "roles[]: string",
    "dirs: object",
    "dirs.default: object",
    "dirs.default.path: string",
    "web: section",
    "web.size: number string",
    "web.store: section",
    "web.store.objects: section",
    "web.store.objects.lfs: section",
    "web.store.objects.lfs.bucket: any",
    "web.users: array",
    "web.users[]: string",
    "web.secret: any",
    "web.tree: object",
    "web.tree.level: string",
    "web.tree.quoted: array",
    "web.tree.quoted[]: object",
    "web.tree.quoted[].key: number",
    "web.servers: object",
    "web.servers.main: object",
    "web.servers.main.port: number",
  ]);
});

test("a setting in an unknown form is an error, not a silence", () => {
  expect(() => readOmnibusTemplate("\n# web[:size] ||= 1\n", "template")).toThrow(/template:2: HP103 .*web\[:size\]/);
});
