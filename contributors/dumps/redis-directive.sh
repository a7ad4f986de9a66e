# shellcheck shell=sh
# directive NAME: prints its value from the container's command, which may be a line for a shell, or from a file that the command names.

directive() {
  {
    printf '%s\n' "$HOMEPORT_COMMAND" | grep -oE '[^ ]+[.]conf' | while read -r file; do
      sed -n "s/^[[:space:]]*$1[[:space:]][[:space:]]*//p" "$file" 2>/dev/null | tr -d '\r' | unquoted
    done
    printf '%s\n' "$HOMEPORT_COMMAND" | sed -nE "s/.*--$1 +(\"[^\"]*\"|'[^']*'|[^ ]+).*/\1/p" | unquoted | while IFS= read -r word; do
      case $word in \$*) eval "printf '%s\n' \"\$$(printf %s "$word" | tr -cd 'A-Za-z0-9_')\"" ;; *) printf '%s\n' "$word" ;; esac
    done
    printf '%s\n' "$HOMEPORT_COMMAND" | sed -n "/^--$1\$/{n;p;}"
  } | tail -n 1
}
unquoted() { sed -E "s/^\"(.*)\"\$/\1/; s/^'(.*)'\$/\1/"; }
