#!/bin/sh
# The temporary server of a first run has no network.

[ "$(mariadb --socket=/run/mysqld/mysqld.sock --user=homeport --batch --skip-column-names --execute='SELECT @@skip_networking')" = 0 ]
