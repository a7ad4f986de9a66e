#!/bin/sh -e
# Rebuilds the indexes that another C library or ICU has sorted. Its arguments start the server, which here lets nobody else in.
# A database's indexes and its record of the library change in one transaction, so a failure or an interruption leaves it as it was.
# A file marks each database that the last run has changed. A rollback looks at no other, so what ran before can always run again.

. ./collation-queries.sh
marker=$PGDATA/homeport-reindexed
[ -s "$PGDATA/PG_VERSION" ] || exit 0
# A server that replays another's log cannot be written to.
for file in standby.signal recovery.signal recovery.conf; do [ ! -e "$PGDATA/$file" ] || exit 0; done
if [ -z "${HOMEPORT_ROLLBACK:-}" ]; then rm -f "$marker".*; elif ! ls "$marker".* > /dev/null 2>&1; then exit 0; fi

private=$(mktemp -d /tmp/reindex.XXXXXX)
chmod 777 "$private"
echo 'local all all trust' > "$private/hba.conf"
chmod 644 "$private/hba.conf"
"$@" -c listen_addresses= -c port=5432 -c "unix_socket_directories=$private" -c "hba_file=$private/hba.conf" -c ssl=off \
  -c autovacuum=off -c max_worker_processes=0 -c synchronous_standby_names= -c logging_collector=off > "$private/log" 2>&1 &
server=$!
trap 'kill -INT "$server" 2> /dev/null && wait "$server" || :' EXIT
trap 'exit 1' INT TERM

export PGHOST="$private" PGPORT=5432 PGUSER=postgres PGDATABASE=template1
# These outrank the settings of a database or a role. As a replica, a session fires no event triggers.
export PGOPTIONS='-c role=none -c statement_timeout=0 -c default_transaction_read_only=off -c session_replication_role=replica
  -c client_min_messages=error -c lc_messages=C -c row_security=off'
sql() {
  psql --no-psqlrc --no-password --quiet --tuples-only --no-align --set=ON_ERROR_STOP=1 --set=VERBOSITY=terse \
    --command='SET search_path = pg_catalog, pg_temp' --file=- "$@"
}

# Recovery from a crash takes as long as it does. Only a server that never makes its socket is given up.
await_server() {
  tries=0
  until pg_isready --quiet; do
    [ -S "$private/.s.PGSQL.5432" ] || tries=$((tries + 1))
    if ! kill -0 "$server" 2> /dev/null || [ "$tries" -gt 6000 ]; then
      tail -n 15 "$private/log" >&2
      refuse "The server does not start."
    fi
    sleep 0.1
  done
}

refuse() {
  printf '%s\n' "$@" >&2
  exit 1
}

explain_failure() {
  cat "$private/error" >&2
  unchecked='To start the server unchecked, set reindex: false. Take that out again afterwards.'
  if grep -q 'could not create unique index' "$private/error"; then
    refuse "The database $PGDATABASE is as it was. It has duplicates, which a damaged index has let in." \
      "Find them after SET enable_indexscan = off; SET enable_bitmapscan = off; and delete them." "$unchecked"
  elif grep -q 'wrong partition' "$private/error"; then
    refuse "The database $PGDATABASE is as it was. Keep the old image, and move the data with \`homeport copy-database\`."
  elif grep -q 'database locale is incompatible' "$private/error"; then
    refuse "This image lacks the locale of the database $PGDATABASE. Use one that has it." "$unchecked"
  fi
  refuse "The indexes of the database $PGDATABASE could not be checked or rebuilt. It is as it was." "$unchecked"
}

adapt_database() {
  need=$(needed_work | sql 2> "$private/error") || explain_failure
  [ -n "$need" ] || return 0
  [ "$need" = record ] || echo "Rebuilding the text indexes of $PGDATABASE, which another library has sorted."
  : > "$marker.$1"
  status=0
  { echo 'BEGIN;'; [ "$need" = record ] || rebuild_indexes; record_versions; echo 'COMMIT;'; } | sql 2> "$private/error" || status=$?
  # With any other status the connection was lost, perhaps after the commit.
  if [ "$status" = 3 ] && [ -z "${HOMEPORT_ROLLBACK:-}" ]; then rm "$marker.$1"; fi
  [ "$status" = 0 ] || explain_failure
  [ "$need" = record ] || rebuilt="${rebuilt:+$rebuilt, }$PGDATABASE"
}

adapt_all() {
  await_server
  databases=$(echo 'SELECT oid FROM pg_database WHERE datallowconn AND datconnlimit <> -2 ORDER BY oid' | sql 2> "$private/error") ||
    explain_failure
  rebuilt=
  for oid in $databases; do
    [ -z "${HOMEPORT_ROLLBACK:-}" ] || [ -e "$marker.$oid" ] || continue
    # The dot keeps a line break at the end of a name.
    name=$(echo "SELECT datname || '.' FROM pg_database WHERE oid = $oid" | sql --dbname=template1)
    PGDATABASE=${name%.}
    adapt_database "$oid"
  done
  [ -z "$rebuilt" ] || echo "rebuilt the text indexes of $rebuilt for this image's collations"
}

# In the background, since a shell that waits for a command in the foreground handles no signal.
adapt_all &
wait $!
