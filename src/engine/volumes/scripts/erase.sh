# shellcheck shell=sh
# erase ROOT SKIP...: empties a folder or a file. SKIP goes by paths that start with "./".

erase() (
  if [ ! -d "$1" ]; then
    : > "$1"
    exit
  fi
  cd "$1" || exit
  shift
  find . -mindepth 1 "$@" ! -type d -exec rm -f {} + || exit
  # A folder stays if it holds something that is excluded, or if a disk is mounted on it.
  find . -mindepth 1 "$@" -type d -print0 | sort -rz | xargs -0r rmdir 2>/dev/null || true
)
