#!/bin/sh -e
# Prints a line for each thing in the database $1, or else in the server. It reads only catalogs, so it waits for no lock.
# It leaves out what a load makes anew, perhaps under another name: the parts of an extension, of a type or of a partitioned table's
# index, and TimescaleDB's chunks. A line with a control character in it is printed as a JSON string.

. ./postgres-connect.sh

printable="CASE WHEN line ~ '[\\x01-\\x1f]' THEN to_json(line)::text ELSE line END"

print_server() {
  query "SELECT $printable FROM (
    SELECT 'database ' || datname FROM pg_database
    WHERE datname !~ '^(template0\$|homeport_load_)' AND datconnlimit <> -2 AND (datallowconn OR datname <> 'template1')
    UNION SELECT 'role ' || rolname FROM pg_roles WHERE rolname !~ '^(pg_|homeport_load_)'
    UNION SELECT 'tablespace ' || spcname FROM pg_tablespace WHERE spcname !~ '^pg_'
  ) AS lines (line) ORDER BY line COLLATE \"C\""
}

# Most things depend on a schema, and so are in pg_depend. 16384 is the first id that initdb did not give out.
things="SELECT classid, objid FROM pg_depend WHERE objid >= 16384 AND classid::regclass::text IN ('pg_class', 'pg_proc', 'pg_type',
    'pg_constraint', 'pg_trigger', 'pg_policy', 'pg_foreign_server', 'pg_collation', 'pg_operator', 'pg_cast',
    'pg_ts_config', 'pg_ts_dict', 'pg_statistic_ext')
  UNION SELECT tableoid, oid FROM pg_namespace
  UNION SELECT tableoid, oid FROM pg_extension
  UNION SELECT tableoid, oid FROM pg_rewrite WHERE oid >= 16384 AND rulename <> '_RETURN'
  UNION SELECT pg_attrdef.tableoid, pg_attrdef.oid FROM pg_attrdef JOIN pg_attribute ON (attrelid, attnum) = (adrelid, adnum)
    WHERE row_to_json(pg_attribute) ->> 'attgenerated' <> ''"
replication="UNION SELECT tableoid, oid FROM pg_publication
  UNION SELECT tableoid, oid FROM pg_subscription WHERE subdbid = (SELECT oid FROM pg_database WHERE datname = current_database())"
left_out="SELECT classid, objid FROM pg_depend WHERE objsubid = 0 AND deptype IN ('e', 'i', 'P', 'I') AND classid <> 'pg_attrdef'::regclass
  UNION SELECT part.classid, part.objid FROM pg_depend AS part JOIN pg_depend AS member
    ON (member.classid, member.objid, member.deptype) = (part.refclassid, part.refobjid, 'e') AND part.deptype IN ('a', 'i')
  UNION SELECT 'pg_class'::regclass, indexrelid FROM pg_index WHERE NOT indisvalid
  UNION SELECT tableoid, oid FROM pg_constraint WHERE NOT conislocal OR contype IN ('n', 't')
  UNION SELECT tableoid, oid FROM pg_collation WHERE collnamespace = 'pg_catalog'::regnamespace"

# Names are printed in UTF-8, unless the database does not know its encoding. Old servers cannot give the address of an event trigger.
print_database() {
  sql "$@" <<SQL
  SELECT 'SET client_encoding = UTF8' WHERE getdatabaseencoding() <> 'SQL_ASCII' \gexec
  SELECT $printable FROM (
    SELECT replace(type, 'default value', 'generated column') || ' ' || $prefix || array_to_string(object_names, '.')
      || CASE WHEN type ~ 'function|procedure|aggregate|operator|cast' THEN '(' || array_to_string(object_args, ', ') || ')' ELSE '' END
    FROM (($things) EXCEPT ($left_out)) AS things, pg_identify_object_as_address(classid, objid, 0)
    WHERE object_names[1] !~ '^(pg_temp|pg_toast|information_schema\\M|_timescaledb_internal\\M)'
      AND (type, object_names[1]) <> ('schema', 'pg_catalog')
    UNION SELECT 'event trigger ' || $prefix || evtname FROM pg_event_trigger
    WHERE oid NOT IN (SELECT objid FROM pg_depend WHERE classid = 'pg_event_trigger'::regclass AND deptype = 'e')
    UNION SELECT 'large objects in ' || $prefix || 'pg_largeobject' WHERE EXISTS (SELECT FROM pg_largeobject_metadata)
  ) AS lines (line) ORDER BY line COLLATE "C"
SQL
}

print_all() {
  lines=$({ [ -n "$1" ] || print_server; } && each_database "$1" print_database) && printf '%s\n' "$lines"
}

connect 60
PGOPTIONS="$PGOPTIONS -c quote_all_identifiers=off"
version=$(query 'SHOW server_version_num')
[ "$version" -lt 100000 ] || things="$things $replication"
[ "$version" -lt 110000 ] || PGOPTIONS="$PGOPTIONS -c jit=off"
if [ -n "$1" ]; then prefix="''"; else prefix="current_database() || '.'"; fi
# It fails if something is dropped while it reads.
patiently 2 print_all "$1"
