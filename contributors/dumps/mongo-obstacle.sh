#!/bin/sh -e
# Prints why no dump would be whole, if there is a reason. A server that is no replica set holds its writes back during a dump, so it
# may have $0 megabytes at most.

. ./mongo-connect.sh
for program in "${shell:-mongosh}" mongodump mongorestore setsid; do
  command -v "$program" > /dev/null || { echo "its image has no $program"; exit; }
done
patiently 60 is_up
case $settings in
  *requireTLS* | *requireSSL*) echo "it accepts only connections with TLS"; exit ;;
  *shardsvr* | *configsvr*) echo "it is a part of a sharded cluster"; exit ;;
esac
grep -qsE " (0+|0100007F):$(printf %04X "$port") [0:]* 0A " /proc/net/tcp /proc/net/tcp6 ||
  { printf '%s\n' "it does not listen on 127.0.0.1" "Add that address to --bind_ip."; exit; }

ask "$0" "$(df -Pm "$work" | awk 'END { print $4 }')" <<'JS'
const [largest, room] = values.map(Number);
function reason() {
  try {
    logIn();
  } catch (error) {
    return [
      user ? "it does not accept MONGO_INITDB_ROOT_PASSWORD" : "it asks for a password, and MONGO_INITDB_ROOT_USERNAME is not set",
      "Make a user with the role root in the database admin, and give it in MONGO_INITDB_ROOT_USERNAME and MONGO_INITDB_ROOT_PASSWORD.",
    ];
  }
  const { replSet, replSetName } = run({ getCmdLineOpts: 1 }).parsed.replication || {};
  if (replSet || replSetName) {
    const { ok, config } = attempt({ replSetGetConfig: 1 });
    if (!ok) return ["its replica set has not been initiated"];
    if (config.members.length > 1) return ["its replica set has other members, which a load cannot set up"];
    return isPrimarySoon() ? [] : ["it is not the primary of its replica set"];
  }
  let size = 0;
  for (const name of ownDatabases()) size += run({ dbStats: 1 }, server.getDB(name)).dataSize / 1e6;
  if (size <= Math.min(largest, room)) return [];
  return [
    size > largest ? "a dump of more than " + largest + " MB would hold its writes back for too long" : "its /tmp has no room for a dump",
    "A replica set is dumped while it takes writes, and one member is enough: see --replSet.",
  ];
}
for (const line of reason()) say(line);
JS
