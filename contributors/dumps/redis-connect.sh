# shellcheck shell=sh
# Defines ask, info, config and connect for Redis and Valkey. The client exits with 0 whatever the answer.
# $0 is the name that the snapshot is restored under. redis() leaves that empty, since it writes the settings itself. It gives its
# service's name as $1, for a second container, which is told no command, and the file with its password as $2.

. ./redis-directive.sh
. ./setting.sh
. ./patiently.sh
restored_as=$0 password_file=${2:-} host=127.0.0.1
[ -n "${HOMEPORT_COMMAND+set}" ] || host=${1:-$host}
client=$(command -v valkey-cli || command -v redis-cli) || client=redis-cli
port=$(directive port); socket=$(directive unixsocket)

ask() {
  if [ "$port" = 0 ]; then "$client" -s "$socket" "$@"; else "$client" -h "$host" -p "${port:-6379}" "$@"; fi
}
info() { ask info | tr -d '\r' | sed -nE "s/^($1)://p"; }
# CONFIG may be turned off. Every answer has the name on its first line.
config() {
  value=$(ask config get "$1")
  case $value in "$1"*) printf '%s\n' "$value" | sed -n 2p ;; *) directive "$1" ;; esac
}

answers() {
  answer=$(ask ping 2>&1) || true
  case $answer in *PONG | *NOAUTH* | *LOADING*) ;; *) echo "$answer" >&2; false ;; esac
}
has_loaded() { [ "$(ask ping 2>/dev/null)" = PONG ] || { echo "The server has not loaded its data within ten minutes" >&2; false; }; }

# Waits a minute for a server that may be starting, and longer for one that reads its data. Sets is_refused if no password is right.
connect() {
  patiently 60 answers
  for password in "$(cat "${password_file:-/dev/null}")" "$(directive requirepass)" "$(setting REDIS_PASSWORD)" "$(setting VALKEY_PASSWORD)"; do
    case $answer in *NOAUTH*) [ -z "$password" ] || { export REDISCLI_AUTH="$password"; answers; } ;; esac
  done
  case $answer in *NOAUTH*) is_refused=yes ;; *) is_refused=; patiently 600 has_loaded ;; esac
}

log_in() {
  connect
  [ -z "$is_refused" ] || { echo "The server accepts no password from its command, its settings or REDIS_PASSWORD" >&2; exit 1; }
}

# A server reads only one of its two files when it starts, so a snapshot under the other's name would be lost with no error.
why_unread() {
  if [ "$(info aof_enabled)" = 1 ]; then file=$(config appendfilename); file=${file:-appendonly.aof}; else file=$(config dbfilename); fi
  case $restored_as in '' | "${file:-$restored_as}") return ;; esac
  printf '%s\n' "it starts from $file, and not from $restored_as" "Say so in the stack: redisDump(\"$file\")"
}
