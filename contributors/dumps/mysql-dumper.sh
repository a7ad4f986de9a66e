# shellcheck shell=sh
# Defines dump, besides all that mysql-connect.sh does.
# MariaDB's dumper has no limit on its wait for a locked table, and the server's own is a day. So a second client looks every two
# seconds for a dumper's statement that has waited a minute, says so, and ends its session. The statements are known by their form.
# That client has no HOMEPORT_TASK, or its work would pass for the progress of a dump that hangs.

. ./mysql-connect.sh
dumper=$(command -v mariadb-dump || command -v mysqldump)
end_long_wait="DO SLEEP(2);
SET @id = (SELECT MIN(id) FROM information_schema.processlist
  WHERE user = SUBSTRING_INDEX(USER(), '@', 1) AND host = 'localhost' AND state REGEXP '^Waiting for (table|.* lock)' AND time >= 60
  AND LOWER(info) REGEXP '^(select /[*]!40001 |select .*information_schema|show |lock tables mysql[.])');
SELECT CONCAT('A table has been locked for a minute, so the dump is given up. It waited to run: ', info)
  FROM information_schema.processlist WHERE id = @id;
SET @statement = IFNULL(CONCAT('KILL ', @id), 'DO 0'); PREPARE statement FROM @statement; EXECUTE statement;"
dump() {
  gtid=; "$dumper" --help | grep -q set-gtid-purged && gtid=--set-gtid-purged=OFF
  HOMEPORT_TASK='' yes "$end_long_wait" 2>/dev/null |
    HOMEPORT_TASK='' "$client" --user="$user" --batch --unbuffered --skip-column-names >&2 &
  status=0
  "$dumper" --user="$user" --default-character-set=utf8mb4 --single-transaction --routines --events --hex-blob --no-tablespaces $gtid "$@" ||
    status=$?
  { kill "$!" || true; wait; } 2>/dev/null
  return "$status"
}
