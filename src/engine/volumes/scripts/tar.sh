# shellcheck shell=sh
# Defines full_tar and pack.

# tar, with attributes and holes if this one has flags for them.
full_tar() {
  if tar --version 2>/dev/null | grep -q GNU; then
    set -- --format=posix --sparse --xattrs --xattrs-include='*' --xattrs-exclude=security.selinux --warning=no-timestamp "$@"
  fi
  tar --numeric-owner "$@"
}

# pack FOLDER ENTRY SKIP...: prints a tar of ENTRY, which is in FOLDER. It does not rely on -e, which a caller's || turns off.
pack() (
  cd "$1" || exit
  entry=$2
  shift 2
  if [ $# = 0 ]; then
    full_tar -c "$entry"
  else
    list=$(mktemp) && find "$entry" "$@" -print0 > "$list" && full_tar -c --null --no-recursion -T "$list"
  fi
)
