# shellcheck shell=sh
# An archive has no replica set's configuration, and a load needs the address under which clients find its member. That goes into
# the archive's header, as the name of a field with no value, which mongorestore passes over. Such an archive also has an oplog.

# with_member ADDRESS: copies an archive. It starts with four bytes of a magic number, and four of the header's length.
with_member() {
  field="homeport-member=$1"
  dd bs=1 count=4 2>/dev/null
  length=$(($(dd bs=1 count=4 2>/dev/null | od -An -tu4) + ${#field} + 2))
  printf '%b\n%s\0' "\\0$(printf %o $((length % 256)))\\0$(printf %o $((length / 256)))\\0000\\0000" "$field"
  cat
}

# member_in FILE: prints that address from the start of an archive.
member_in() { tr '\0' '\n' < "$1" | LC_ALL=C sed -n 's/^homeport-member=//p' | head -n 1; }
