#!/bin/sh -e
# empty.sh ROOT SKIP...

. ./erase.sh
erase "$@"
