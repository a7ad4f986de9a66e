// Awkward content for a real MongoDB, as scripts that both `mongo` and `mongosh` run.
import fc from "fast-check";

/** What an app's own script does on an empty folder. The dump has its work too, less what `AWKWARD_MONGO` removes. */
export const MONGO_FIRST_RUN = `
const first = db.getSiblingDB("first");
first.seed.insertMany([{ note: "has no fixed id" }, { _id: 1, note: "as it was at first" }]);
first.createUser({ user: "app", pwd: "at first", roles: ["readWrite"] });
first.createUser({ user: "leaver", pwd: "at first", roles: [] });
first.createRole({ role: "retired", privileges: [], roles: [] });
db.getSiblingDB("sample").rows.insertOne({});
db.getSiblingDB("admin").sample.insertOne({});
`;

/** To run as root, after `MONGO_FIRST_RUN`. */
export const AWKWARD_MONGO = String.raw`
const first = db.getSiblingDB("first");
first.seed.updateOne({ _id: 1 }, { $set: { note: "changed" } });
first.changeUserPassword("app", "changed");
first.dropUser("leaver");
first.dropRole("retired");
db.getSiblingDB("sample").dropDatabase();
db.getSiblingDB("admin").sample.drop();
db.getSiblingDB("admin").settings.insertOne({ _id: "an app's own, in admin" });

const wiki = db.getSiblingDB("wiki-ü");
wiki.createRole({ role: "it's \"odd\"", privileges: [{ resource: { db: "wiki-ü", collection: "notes" }, actions: ["find"] }], roles: [] });
wiki.createUser({ user: "reader", pwd: "reader", roles: ["it's \"odd\""], customData: { desk: 7 } });
wiki.notes.insertMany([{ _id: 1, title: "Ü", at: [1, 2] }, { _id: 2, title: 2, text: "older than the validator" }]);
wiki.runCommand({ collMod: "notes", validator: { $jsonSchema: { properties: { title: { bsonType: "string" } } } } });
wiki.notes.createIndex({ title: 1 }, { unique: true, collation: { locale: "de", strength: 2 }, name: "by title" });
wiki.notes.createIndex({ text: "text" });
wiki.notes.createIndex({ at: "2dsphere" });
wiki.notes.createIndex({ z: -1, a: 1 }, { partialFilterExpression: { a: { $gt: 5 } } });
wiki.notes.createIndex({ seen: 1 }, { expireAfterSeconds: 3600 });
wiki.notes.createIndex({ "$**": 1 });
wiki.createView("titles", "notes", [{ $project: { title: 1 } }]);
wiki.createView("first titles", "titles", [{ $limit: 1 }]);
wiki.createCollection("empty");
wiki.getCollection("two\nlines / 100%").insertOne({ _id: 1 });
wiki.createCollection("log", { capped: true, size: 65536, max: 3 });
for (const _id of [9, 2, 7, 1]) wiki.log.insertOne({ _id });
wiki.createCollection("weather", { timeseries: { timeField: "at", metaField: "place" } });
wiki.weather.insertMany([1, 2, 3].map((_id) => ({ _id, at: new Date(_id * 1e9), place: "roof" })));
wiki.getCollection("system.js").insertOne({ _id: "double", value: Code("function (x) { return 2 * x; }") });
wiki.large.insertOne({ _id: 1, text: "x".repeat(16 * 1024 * 1024 - 100) });
`;

const int32 = (value) => Buffer.from(Int32Array.of(value).buffer);
const zeroEnded = (text) => Buffer.from(`${text}\0`);
const string = (text) => Buffer.concat([int32(zeroEnded(text).length), zeroEnded(text)]);
const sized = (...parts) => Buffer.concat([int32(Buffer.concat(parts).length + 4), ...parts]);
const field = (name, [type, bytes]) => Buffer.concat([Buffer.of(type), zeroEnded(name), bytes]);
const document = (fields) => sized(...fields.map(([name, value]) => field(name, value)), Buffer.of(0));

const bytes = (length) => fc.uint8Array({ minLength: length, maxLength: length }).map(Buffer.from);
const text = fc.string({ unit: "binary" });
const nothing = fc.constant(Buffer.alloc(0));
const binary = fc
  .tuple(fc.constantFrom(0, 3, 128), fc.uint8Array())
  .map(([kind, data]) => Buffer.concat([int32(data.length), Buffer.of(kind), data]));
const nested = (names) => text.map((value) => document(names.map((name) => [name, [2, string(value)]])));

/** Every type of BSON's by its number, the deprecated ones too, which no shell can write. */
const VALUES = Object.entries({
  1: fc.double().map((value) => Buffer.from(Float64Array.of(value).buffer)),
  2: text.map(string),
  3: nested(["b", "a", "", "with.dot"]),
  4: nested(["0", "1"]),
  5: binary,
  6: nothing,
  7: bytes(12),
  8: fc.constantFrom(Buffer.of(0), Buffer.of(1)),
  9: bytes(8),
  10: nothing,
  11: fc.constant(Buffer.from("^a.*\\/\0im\0")),
  12: bytes(12).map((id) => Buffer.concat([string("wiki.notes"), id])),
  13: text.map(string),
  14: text.map(string),
  15: nested(["x"]).map((scope) => sized(string("x"), scope)),
  16: bytes(4),
  17: bytes(8),
  18: bytes(8),
  19: bytes(16),
  127: nothing,
  255: nothing,
});

/** Documents that each have a value of every type, as a `.bson` file for `mongorestore`. */
export function everyBsonType(seed, count = 200) {
  const rows = fc.sample(fc.tuple(...VALUES.map(([, value]) => value)), { seed, numRuns: count });
  const fields = (row) => VALUES.map(([type], index) => [`type ${type}`, [Number(type), row[index]]]);
  return Buffer.concat(rows.map((row, id) => document([["_id", [16, int32(id)]], ...fields(row)])));
}

/** Prints all that a server holds: the server's own hash of each collection's bytes, with options, indexes, users and roles. */
export const DESCRIBE_MONGO = `
const show = (value) => print(typeof EJSON === "object" ? EJSON.stringify(value) : tojsononeline(value));
const byName = (a, b) => (a.name < b.name ? -1 : 1);
for (const { name } of db.adminCommand({ listDatabases: 1 }).databases.sort(byName)) {
  if (name === "local" || name === "config") continue;
  const database = db.getSiblingDB(name);
  const hashes = database.runCommand({ dbHash: 1 }).collections;
  for (const one of database.getCollectionInfos().filter((one) => !one.name.startsWith("system.")).sort(byName)) {
    const collection = database.getCollection(one.name);
    const isPlain = one.type === "collection" && !one.options.capped;
    show([name, one.name, one.options, isPlain ? hashes[one.name] : collection.find().toArray()]);
    if (one.type !== "view") show(collection.getIndexes().sort(byName).map((index) => Object.entries(index).sort()));
  }
  show(database.getCollection("system.js").find().toArray());
}
const admin = db.getSiblingDB("admin");
show(admin.getCollection("system.users").find({}, { credentials: 0 }).sort({ _id: 1 }).toArray());
show(admin.getCollection("system.roles").find().sort({ _id: 1 }).toArray());
`;
