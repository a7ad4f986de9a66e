# shellcheck shell=sh
# Defines adapt, which copies a dump and changes the few statements that would not load as they are. It keeps track of quotes, so it
# never changes a row, a comment or a function's body. It fails if the dump is cut off.
# It reads these variables: LAST_LINE, OWN_ROLE (quoted), TIMESCALEDB (a version for each database that has it), and CAN_RESTRICT.
#
# A dump is loaded with an empty search path, on which a function that names another with no schema fails. So each function has a
# path until its database is loaded. Since version 17, a session's path would not reach an index or a materialized view.
# The catalog is updated directly, because an event trigger would see an ALTER FUNCTION.

export LEND_PATHS="UPDATE pg_proc SET proconfig = proconfig || format('search_path=%s, public, %s homeport_load', pronamespace::regnamespace, others)
FROM (SELECT string_agg(format('%I,', nspname), ' ') AS others
  FROM (SELECT nspname FROM pg_namespace WHERE nspname !~ '^(pg_|information_schema\$)' ORDER BY 1 LIMIT 100) AS schemas) AS path
WHERE oid >= 16384 AND prolang NOT IN (SELECT oid FROM pg_language WHERE lanname IN ('c', 'internal'))
  AND NOT EXISTS (SELECT FROM unnest(proconfig) AS one WHERE one LIKE 'search_path=%');"
export TAKE_PATHS_BACK="UPDATE pg_proc SET proconfig = nullif(proconfig[1:cardinality(proconfig) - 1], '{}')
WHERE proconfig[cardinality(proconfig)] LIKE 'search_path=% homeport_load';"

adapter=$(cat <<'AWK'
BEGIN { split(ENVIRON["TIMESCALEDB"], versions) }

is_copying {
  is_copying = $0 != "\\."
  printf "%s", $0
  while ((getline piece) > 0 && piece != "") printf "%s", piece
  print ""
  next
}
{ line = $0; while ((getline piece) > 0 && piece != "") line = line piece }
quote != "" { keep(); next }
line == ENVIRON["LAST_LINE"] { is_whole = 1 }

# An older psql does not have these commands, nor an older server this setting.
line ~ /^\\(un)?restrict / { if (!ENVIRON["CAN_RESTRICT"]) next; key = line ~ /^\\un/ ? "" : substr(line, 11) }
line ~ /^\\/ { print line; next }
line == "SET transaction_timeout = 0;" { next }

line == "CREATE ROLE " ENVIRON["OWN_ROLE"] ";" || line == "DROP ROLE IF EXISTS " ENVIRON["OWN_ROLE"] ";" { next }
# Since version 16, the grantor must have the role with ADMIN OPTION, or be the server's first superuser.
line ~ /^GRANT .* GRANTED BY .*;$/ { attempt(line, before(" GRANTED BY ") ";"); next }
# Its folder may be missing, or have the files of the server that is being replaced. It is then made in the data folder.
line ~ /^CREATE TABLESPACE .* LOCATION .*;$/ {
  attempt(line, "SET allow_in_place_tablespaces = on; " before(" LOCATION ") " LOCATION '';")
  next
}
# The server may be of a version that does not have the setting.
line ~ /^ALTER (SYSTEM|ROLE ALL) SET .*;$/ { attempt(line, ""); next }

# It is not to fire for the rest of the load.
line ~ /^CREATE EVENT TRIGGER / { print "SET session_replication_role = replica;" }

line ~ /^CREATE (FUNCTION|EXTENSION) / { has_new_functions = 1 }
line ~ /^(CREATE (UNLOGGED )?TABLE|CREATE (UNIQUE )?INDEX|ALTER TABLE|COPY|REFRESH) / && has_new_functions {
  print ENVIRON["LEND_PATHS"]
  has_new_functions = 0
}
# The dump has TimescaleDB's catalog, which fits only the version that wrote it.
line ~ /^CREATE EXTENSION IF NOT EXISTS timescaledb WITH SCHEMA .*;$/ {
  timescaledb = substr(line, 56, length(line) - 56)
  version = versions[++count]
  print substr(line, 1, length(line) - 1) (version ~ /^[-.0-9a-z]+$/ ? " VERSION '" version "';" : ";")
  print "SELECT " timescaledb ".timescaledb_pre_restore();"
  next
}
line == "-- PostgreSQL database dump complete" {
  print ENVIRON["TAKE_PATHS_BACK"]
  if (timescaledb != "") print "SELECT " timescaledb ".timescaledb_post_restore();"
  timescaledb = ""
}
{ keep() }
END { exit !is_whole }

function before(words) { return substr(line, 1, index(line, words) - 1) }

function attempt(statement, otherwise) {
  if (key != "") print "\\unrestrict " key
  print "\\set ON_ERROR_STOP off\n" statement "\n\\set ON_ERROR_STOP on"
  if (otherwise != "" && ENVIRON["CAN_BRANCH"]) print "\\if :ERROR\n" otherwise "\n\\endif"
  if (key != "") print "\\restrict " key
}

# Prints the line, and notes whether it ends inside quotes, or starts the rows of a table.
function keep(    rest, end) {
  print line
  for (rest = line; ; rest = substr(rest, end)) {
    if (quote != "") {
      if (!index(rest, quote)) return
      end = index(rest, quote) + length(quote)
      quote = ""
    } else if (!match(rest, /['"]|[$][A-Za-z_]*[$]|--/)) {
      is_copying = rest ~ / FROM stdin;$/
      return
    } else if (substr(rest, RSTART, RLENGTH) == "--") {
      return
    } else {
      quote = substr(rest, RSTART, RLENGTH)
      end = RSTART + RLENGTH
    }
  }
}
AWK
)

# Debian's awk takes many minutes to read a line of 100 MB. So it gets each line in pieces, with an empty one at the end.
adapt() { (export LC_ALL=C; sed G | fold -b -w 8192 | awk "$adapter"); }
