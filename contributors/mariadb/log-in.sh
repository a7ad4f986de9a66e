#!/bin/sh -e
# Logs in to the database $0 as its user, with the password on standard input.

MYSQL_PWD=$(cat) mariadb --socket=/run/mysqld/mysqld.sock --user="$0" --database="$0" --execute='DO 0'
