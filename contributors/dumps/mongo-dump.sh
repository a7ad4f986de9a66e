#!/bin/sh -e
# Prints an archive of all databases, users and roles, as of one moment. mongodump alone reads each collection at another.
# A replica set's has the changes that were made meanwhile. Any other server holds its writes back, for $0 seconds at most.
# Its archive goes through a file, so that they do not wait for a slow reader.

. ./mongo-connect.sh
. ./mongo-note.sh
patiently 60 is_up
facts=$(ask <<'JS'
logIn();
if (!isPrimarySoon()) throw new Error("MongoDB is not the primary of its replica set");
say((needsLogin ? "login" : "open") + " " + (run({ isMaster: 1 }).me || ""));
JS
)
member=${facts#* }

dump() {
  [ "${facts%% *}" = login ] || user=
  tool mongodump --archive "$@" < /dev/null
}

if [ -n "$member" ]; then
  { dump --oplog || touch "$work/failed"; } | with_member "$member"
  [ ! -e "$work/failed" ]
  exit
fi

# The lock is held while descriptor 6 is open here, so it ends with this script, however that ends.
: > "$work/said"
exec 4> "$work/archive"; exec 5< "$work/archive" 6< /dev/null; rm "$work/archive"
ask "/proc/$$/fdinfo/6" "$0" > /dev/null <<'JS' &
const [wish, seconds] = values;
function isWanted() {
  try {
    read(wish);
    return true;
  } catch (error) {
    return false;
  }
}
logIn();
run({ fsync: 1, lock: true });
try {
  say("locked");
  for (const end = Date.now() + seconds * 1000; isWanted(); sleep(50)) {
    if (Date.now() > end) throw new Error("The dump held writes back for " + seconds + " seconds, and was given up. A replica set needs no lock.");
  }
} finally {
  run({ fsyncUnlock: 1 });
}
JS
holder=$!
tries=600
until grep -q '^> locked' "$work/said"; do
  kill -0 "$holder" 2>/dev/null || exit 1
  [ $((tries -= 1)) -gt 0 ] || { echo "MongoDB did not finish its writes within a minute" >&2; exit 1; }
  sleep 0.1
done
(dump) >&4 || touch "$work/failed"
exec 6<&-
wait "$holder"
[ ! -e "$work/failed" ]
cat <&5
