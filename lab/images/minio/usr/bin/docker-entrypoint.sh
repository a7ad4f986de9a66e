#!/bin/sh
# A stand-in for `minio server FOLDER`: SeaweedFS serves signed S3 with MinIO's root credentials, and nginx puts
# MinIO's port and health routes in front of it. There is no console and no admin API.
set -eu
[ "$1" != minio ] || shift
if [ "$1" != server ]; then echo "this stand-in only knows \`server FOLDER\`" >&2; exit 1; fi

setting() {
  if file=$(printenv "$1_FILE") && [ -f "$file" ]; then cat "$file"; else printenv "$1" || echo minioadmin; fi
}
AWS_ACCESS_KEY_ID=$(setting MINIO_ROOT_USER)
AWS_SECRET_ACCESS_KEY=$(setting MINIO_ROOT_PASSWORD)
export AWS_ACCESS_KEY_ID AWS_SECRET_ACCESS_KEY
if [ ${#AWS_SECRET_ACCESS_KEY} -lt 8 ]; then echo "MINIO_ROOT_PASSWORD needs at least 8 characters" >&2; exit 1; fi

nginx -c /etc/nginx/minio.conf
exec weed mini -dir="$2" -ip=127.0.0.1 -ip.bind=127.0.0.1 -master.telemetry=false -webdav=false -admin.ui=false
