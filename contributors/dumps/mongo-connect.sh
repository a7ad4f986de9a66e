# shellcheck shell=sh
# Defines is_up, ask and tool for the official mongo image. The port is read from the server's own process, since a load is not told
# the command. The temporary server of a first run has a pid file of its own.

. ./setting.sh
. ./patiently.sh
user=$(setting MONGO_INITDB_ROOT_USERNAME); password=$(setting MONGO_INITDB_ROOT_PASSWORD)
shell=$(command -v mongo || command -v mongosh) || true
work=$(mktemp -d); trap 'rm -rf "$work"' EXIT; trap 'exit 1' INT TERM
# The image's HOME is the data's folder, where mongosh would leave a log of each run.
mkdir -p "$work/.mongodb/mongosh"; echo '{"enableTelemetry":false}' > "$work/.mongodb/mongosh/config"

server_settings() {
  for process in /proc/[0-9]*; do
    { read -r name < "$process/comm" && [ "$name" = mongod ] && words=$(tr '\0' '\n' < "$process/cmdline"); } 2>/dev/null || continue
    printf '%s\n' "$words" | sed -nE 's/^--config=//p; /^(--config|-f)$/{n;p;}' | while IFS= read -r file; do
      sed 's/#.*//' "$file"; echo
    done
    printf '%s\n' "$words" | tr '\n' ' '; echo
  done
}

is_up() {
  settings=$(server_settings)
  case $settings in '' | *docker-entrypoint-temp-mongod*) echo "MongoDB has not started" >&2; return 1 ;; esac
  port=$(printf '%s\n' "$settings" | sed -nE "s/^(.*[[:space:]{,\"-])?port[\"' :=]+([0-9]+).*/\2/p" | tail -n 1)
  case $settings in *--shardsvr*) : "${port:=27018}" ;; *--configsvr*) : "${port:=27019}" ;; *) : "${port:=27017}" ;; esac
  grep -qs ":$(printf %04X "$port") [0:]* 0A " /proc/net/tcp /proc/net/tcp6 || { echo "MongoDB does not listen on port $port" >&2; false; }
}

# For both shells. mongosh throws where the old one returns an error, and each prints more than it is asked to.
PRELUDE=$(cat <<'JS'
var read = (path) => (typeof process === "object" ? require("fs").readFileSync(path, "utf8") : cat(path));
var [port, user, password, ...values] = read("/dev/fd/3").split("\n");
var server = new Mongo("127.0.0.1:" + port);
var admin = server.getDB("admin");
var say = (line) => print("> " + line);
function attempt(command, database) {
  try {
    // mongosh would not wait for a call that is returned at once, and so not catch its error.
    const answer = (database || admin).runCommand(command);
    return answer;
  } catch (error) {
    return { ok: 0, code: error.code, errmsg: error.message };
  }
}
function run(command, database) {
  const answer = attempt(command, database);
  if (!answer.ok) throw new Error(answer.errmsg);
  return answer;
}
var needsLogin = !attempt({ getCmdLineOpts: 1 }).ok;
function logIn() {
  if (needsLogin && !(user && admin.auth(user, password))) throw new Error("MongoDB does not accept MONGO_INITDB_ROOT_USERNAME");
}
function isPrimarySoon() {
  for (let tries = 600; tries > 0; tries--) {
    if (run({ isMaster: 1 }).ismaster) return true;
    sleep(100);
  }
  return false;
}
var ownDatabases = () => run({ listDatabases: 1 }).databases.map((one) => one.name).filter((name) => !/^(local|config)$/.test(name));
JS
)

# ask VALUE...: runs the JavaScript on standard input, and prints what that says. Passwords and values go through a file with no name,
# since the old shell reads no pipe. The shell has no variable or session of the backup's, so it finishes when the backup is ended.
ask() (
  exec 3> "$work/values"; rm "$work/values"
  printf '%s\n' "$port" "$user" "$password" "$@" >&3
  env -i PATH="$PATH" HOME="$work" LANG=C.UTF-8 setsid "$shell" --nodb --norc --quiet --eval "$PRELUDE$(cat)" \
    < /dev/null > "$work/said" 2>&1 || { grep -v '^> ' "$work/said" >&2; exit 1; }
  sed -n 's/^> //p' "$work/said"
)

# tool PROGRAM ARGUMENT...: it reads the password from the first line of standard input. Only a failure prints its log.
tool() {
  [ -z "$user" ] || set -- "$@" --username="$user" --authenticationDatabase=admin
  { [ -z "$user" ] || printf '%s\n' "$password"; cat; } | "$@" --host=127.0.0.1 --port="$port" 2> "$work/log" ||
    { tail -n 5 "$work/log" >&2; return 1; }
}
