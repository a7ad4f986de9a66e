#!/bin/sh
# As in the official image, a command may leave out the program's name.
[ "${1-}" != minio ] || shift
exec minio "$@"
