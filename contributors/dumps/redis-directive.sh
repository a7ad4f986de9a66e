# shellcheck shell=sh
# directive NAME: prints its value from the container's command, which may be a line for a shell, or from a file that the command names.
# The images of Valkey and Redis Stack add flags from a variable, and the second also reads a file of its own.

words=${HOMEPORT_COMMAND:-}
[ ! -d /opt/redis-stack ] || words=$(printf '%s\n' "$words" /redis-stack.conf "${REDIS_ARGS:-}")
words=$(printf '%s\n' "$words" "${VALKEY_EXTRA_FLAGS:-}")

directive() {
  {
    printf '%s\n' "$words" | grep -oE '[^ ]+[.]conf' | while read -r file; do
      sed -n "s/^[[:space:]]*$1[[:space:]][[:space:]]*//p" "$file" 2>/dev/null | tr -d '\r' | unquoted
    done
    printf '%s\n' "$words" | sed -nE "s/.*--$1 +(\"[^\"]*\"|'[^']*'|[$][(][^)]*[)]|[^ ]+).*/\1/p" | unquoted | expanded
    printf '%s\n' "$words" | sed -n "/^--$1\$/{n;p;}"
  } | tail -n 1
}
unquoted() { sed -E "s/^\"(.*)\"\$/\1/; s/^'(.*)'\$/\1/"; }

# A shell's two ways to a secret are a variable, and a file that cat prints. Nothing else is run.
expanded() {
  while IFS= read -r word; do
    case $word in
      \$\(cat\ *\)) word=${word#* }; grep -s -m 1 '' "$(printf '%s\n' "${word%?}" | unquoted | expanded)" || true ;;
      \$[A-Za-z_]* | \$\{[A-Za-z_]*) eval "printf '%s\n' \"\$$(printf '%s\n' "$word" | sed -E 's/^[${]+([A-Za-z0-9_]+).*/\1/')\"" ;;
      *) printf '%s\n' "$word" ;;
    esac
  done
}
