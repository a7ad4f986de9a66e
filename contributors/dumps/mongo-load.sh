#!/bin/sh -e
# Loads what mongo-dump.sh printed into a new server.
# It waits ten minutes, since on an empty folder the image first runs the user's own scripts. The dump has their work too, so that is dropped.
# A replica set that nothing has initiated gets its old member. In a scratch server that address may lead nowhere, and loopback stands in.
# mongorestore loses its session when it replaces the user that it runs as, and root may not replay all of an oplog. So it runs as a
# user that no dump has. Root then gets today's password, with which the next backup logs in.

. ./mongo-connect.sh
. ./mongo-note.sh
dd bs=1 count=512 of="$work/start" 2>/dev/null
member=$(member_in "$work/start")
patiently 600 is_up < /dev/null
loader_password=$(od -An -N16 -tx1 /dev/urandom | tr -d ' \n')
access=$(ask "$loader_password" "$member" <<'JS'
const [loaderPassword, member] = values;
const NOT_INITIATED = 94;
logIn();
const replication = run({ getCmdLineOpts: 1 }).parsed.replication || {};
for (const host of [member, "127.0.0.1:" + port]) {
  if (!host || attempt({ replSetGetStatus: 1 }).code !== NOT_INITIATED) continue;
  attempt({ replSetInitiate: { _id: (replication.replSetName || replication.replSet).split("/")[0], members: [{ _id: 0, host }] } });
}
if (!isPrimarySoon()) throw new Error("MongoDB did not become the primary of its replica set");
if (needsLogin) {
  run({ createUser: "homeport-loader", pwd: loaderPassword, roles: ["__system"] });
  server = new Mongo("127.0.0.1:" + port);
  admin = server.getDB("admin");
  admin.auth("homeport-loader", loaderPassword);
  say("login");
}
for (const one of admin.getCollection("system.users").find().toArray()) {
  if (one.user !== "homeport-loader") run({ dropUser: one.user }, server.getDB(one.db));
}
for (const one of admin.getCollection("system.roles").find().toArray()) run({ dropRole: one.role }, server.getDB(one.db));
for (const name of ownDatabases()) if (name !== "admin") run({ dropDatabase: 1 }, server.getDB(name));
for (const name of admin.getCollectionNames()) if (!name.startsWith("system.")) run({ drop: name });
JS
)

root=$user root_password=$password
user=${access:+homeport-loader} password=$loader_password
# A validator may be newer than some of its documents.
cat "$work/start" - | tool mongorestore --archive --bypassDocumentValidation ${member:+--oplogReplay}

[ -z "$access" ] || ask "$root" "$root_password" <<'JS'
const [root, pwd] = values;
logIn();
const exists = run({ usersInfo: root }).users.length > 0;
run(exists ? { updateUser: root, pwd } : { createUser: root, pwd, roles: ["root"] });
run({ dropUser: user });
JS
