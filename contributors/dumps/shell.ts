/** Defines `setting NAME…`, which prints the first of some variables that is set, by itself or in its `_FILE` form. */
export const SETTING = `setting() {
  for name; do
    eval "value=\\$$name file=\\$\${name}_FILE"
    [ -n "$value" ] || [ -z "$file" ] || value=$(cat "$file")
    [ -z "$value" ] || { printf %s "$value"; return; }
  done
}`;

/** Defines `patiently SECONDS COMMAND…`, for a server that may still be starting. Only the last try prints its errors. */
export const PATIENTLY = `patiently() {
  tries=$1; shift
  while [ "$tries" -gt 0 ]; do "$@" 2>/dev/null && return; tries=$((tries - 1)); sleep 1; done
  "$@"
}`;

/** After a reboot, a server may have to recover first. */
export const WAIT_TO_DUMP = 60;
/** On an empty folder, an image first runs the user's own scripts. */
export const WAIT_TO_LOAD = 600;

export function script(...parts: readonly string[]): string[] {
  return ["sh", "-ec", parts.join("\n")];
}
