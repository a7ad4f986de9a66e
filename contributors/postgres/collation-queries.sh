# shellcheck shell=sh
# Defines needed_work, rebuild_indexes and record_versions, which print SQL for the version of the data in $PGDATA.

major() { cut -d . -f 1 "$PGDATA/PG_VERSION"; }
IS_IN_USE="SELECT FROM pg_depend WHERE refclassid = 'pg_collation'::regclass AND deptype = 'n'"

# From 15 on, a database records its library's version, which is null for musl and for the locale C.
# Before, the record is ours: a comment that no dump has. Data that lacks it may be from anywhere.
default_collation() {
  if [ "$(major)" -ge 15 ]; then
    echo "SELECT datcollversion AS recorded, pg_database_collation_actual_version(oid) AS actual"
  else
    echo "SELECT substring(obj_description(100, 'pg_collation') FROM '^sorted by (.*)') AS recorded,
      CASE WHEN datcollate !~ '^(C|POSIX|C[.].*)\$' OR EXISTS ($IS_IN_USE)
        THEN '$(getconf GNU_LIBC_VERSION 2> /dev/null || echo musl)'::text END AS actual"
  fi
  echo "FROM pg_database WHERE datname = current_database()"
}

outdated_collations() {
  if [ "$(major)" -ge 10 ]; then
    echo "SELECT oid FROM pg_collation WHERE collprovider <> 'd' AND collversion IS DISTINCT FROM pg_collation_actual_version(oid)"
  else
    echo "SELECT oid FROM pg_collation WHERE false"
  fi
}

# The answer is `rebuild`, or `record` if only collations that nothing uses have changed, or nothing.
needed_work() {
  cat <<SQL
WITH outdated AS ($(outdated_collations))
SELECT CASE
  WHEN recorded IS DISTINCT FROM actual OR EXISTS ($IS_IN_USE AND refobjid IN (TABLE outdated)) THEN 'rebuild'
  WHEN EXISTS (TABLE outdated) THEN 'record'
END FROM ($(default_collation)) AS versions;
SQL
}

# Text is also compared in expressions, and inside jsonb, rows and ranges. The collations 950 and 951 are C and POSIX.
# An index's functions may count on the database's own search path.
rebuild_indexes() {
  [ "$(major)" -lt 10 ] || check_partitions
  cat <<'SQL'
SELECT NULL, 'RESET search_path' UNION ALL (
  SELECT format('SELECT %L', 'rebuilding ' || indexrelid::regclass), format('REINDEX INDEX %s', indexrelid::regclass)
  FROM pg_index JOIN pg_class ON pg_class.oid = indexrelid
  WHERE indexrelid >= 16384 AND relkind = 'i' AND relpersistence <> 't' AND indisvalid AND (
    NOT indcollation::oid[] <@ '{0,950,951}' OR indexprs IS NOT NULL OR indpred IS NOT NULL OR EXISTS (
      SELECT FROM pg_attribute JOIN pg_type own ON own.oid = atttypid JOIN pg_type part ON part.oid IN (own.oid, own.typelem)
      WHERE attrelid = indexrelid AND (part.typname = 'jsonb' OR part.typtype IN ('c', 'd', 'm', 'r'))))
  ORDER BY indexrelid) \gexec
SET search_path = pg_catalog, pg_temp;
SQL
}

# No index can mend a row that the new order puts into another partition.
check_partitions() {
  cat <<'SQL'
DO $$
DECLARE
  part record;
  is_misplaced boolean;
BEGIN
  FOR part IN
    SELECT inhrelid::regclass AS name, pg_get_partition_constraintdef(inhrelid) AS bounds
    FROM pg_partitioned_table JOIN pg_inherits ON inhparent = partrelid JOIN pg_class ON pg_class.oid = inhrelid
    WHERE partstrat = 'r' AND relkind <> 'f' AND NOT partcollation::oid[] <@ '{0,950,951}'
  LOOP
    EXECUTE format('SELECT EXISTS (SELECT FROM %s WHERE NOT (%s))', part.name, coalesce(part.bounds, 'true')) INTO is_misplaced;
    IF is_misplaced THEN RAISE 'with this image''s order of text, % has rows in the wrong partition', part.name; END IF;
  END LOOP;
END $$;
SQL
}

# REFRESH COLLATION VERSION refuses to go to or from no version, which is what musl has.
record_versions() {
  [ "$(major)" -lt 10 ] ||
    echo "UPDATE pg_collation SET collversion = pg_collation_actual_version(oid) WHERE oid IN ($(outdated_collations));"
  if [ "$(major)" -ge 15 ]; then
    echo "UPDATE pg_database SET datcollversion = pg_database_collation_actual_version(oid) WHERE datname = current_database();"
  else
    printf '%s\n' "SELECT format('COMMENT ON COLLATION \"default\" IS %L', 'sorted by ' || actual) FROM ($(default_collation)) AS versions \\gexec"
  fi
}
