#!/bin/sh -e
# survey.sh flush|no-flush LISTING ROOT SKIP...
# Prints as JSON what is under ROOT. LISTING is a file to work in.

flush=$1 listing=$2
shift 2
# After this, a write to a file that is mapped into memory changes that file's time.
[ "$flush" != flush ] || sync -f "$1" || true
find "$@" -print0 | xargs -0r stat -c '%b %s %i %y %z %n' > "$listing" || true

size=$(awk '{ sum += $1 } END { printf "%.0f", sum * 512 }' "$listing")
fingerprint=$(cut -d ' ' -f 2- "$listing" | md5sum | cut -d ' ' -f 1)
has_files=false
[ -z "$(find "$@" ! -type d -print 2>/dev/null | head -n 1)" ] || has_files=true
printf '{ "size": %s, "fingerprint": "%s", "hasFiles": %s }\n' "$size" "$fingerprint" "$has_files"
