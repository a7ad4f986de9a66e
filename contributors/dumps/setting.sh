# shellcheck shell=sh
# setting NAME...: prints the first of some variables that is set, by itself or in its _FILE form.

setting() {
  for name; do
    eval "value=\$$name file=\$${name}_FILE"
    [ -n "$value" ] || [ -z "$file" ] || value=$(cat "$file")
    [ -z "$value" ] || { printf %s "$value"; return; }
  done
}
