#!/bin/sh -e
# Prints a line for each thing that a load must bring back. The server's own collections are left out, and so are those that a running
# aggregation writes to.
# shellcheck disable=SC2119 # It has no values to give.

. ./mongo-connect.sh
patiently 60 is_up
ask <<'JS'
const GONE = 26;
const named = (...parts) => parts.map((part) => (/^[\w$.-]+$/.test(part) ? part : JSON.stringify(part))).join(".");
const isOwn = ({ name }) => !/^(system\.|tmp\.(agg_out|mr)\.|tmp\w{5}\.(renameCollection|convertToCapped|create))/.test(name);
function kindOf({ type, options }) {
  if (type === "timeseries") return "time series";
  return options.capped ? "capped collection" : type;
}
logIn();
if (!isPrimarySoon()) throw new Error("MongoDB is not the primary of its replica set");
for (const name of ownDatabases()) {
  const database = server.getDB(name);
  const collections = database.getCollectionInfos().filter(isOwn);
  if (name !== "admin" && collections.length > 0) say("database " + named(name));
  for (const one of collections) {
    say(kindOf(one) + " " + named(name, one.name));
    if (Object.keys(one.options.validator || {}).length > 0) say("validator of " + named(name, one.name));
    if (one.type === "view") continue;
    const answer = attempt({ listIndexes: one.name }, database);
    if (!answer.ok && answer.code !== GONE) throw new Error(answer.errmsg);
    for (const index of answer.ok ? answer.cursor.firstBatch : []) {
      if (index.name !== "_id_") say("index " + named(name, one.name, index.name));
    }
  }
  for (const one of database.getCollection("system.js").find({}, { _id: 1 }).toArray()) say("function " + named(name, String(one._id)));
}
for (const kind of ["user", "role"]) {
  for (const one of admin.getCollection("system." + kind + "s").find().toArray()) say(kind + " " + named(one.db, one[kind]));
}
JS
