#!/bin/sh -e
# Runs SQL as the administrator. jobs.ts writes it in place of $STATEMENTS.
# The server is given only a hash, so no character of the password can be read as SQL, and no error can show it.

test -s "$PASSWORD_FILE"
mariadb --socket=/run/mysqld/mysqld.sock --user=homeport --batch --skip-column-names <<SQL
SET @hash = CONCAT('*', UPPER(SHA1(UNHEX('$(sha1sum < "$PASSWORD_FILE" | cut -c 1-40)'))));
$STATEMENTS
SQL
