#!/usr/bin/env bash
# Starts one kind of PostgreSQL on loopback, runs the TypeORM suites on it, and removes it again.
# Usage: scripts/postgres-variant.sh 18|pgbouncer|replica [jest options]
set -euo pipefail
cd "$(dirname "$0")/.."

variant=${1:?Name a variant: 18, pgbouncer or replica}
shift
port=${PORT:-54318}
folder=$(mktemp -d)
bin=$(dirname "$(ls /usr/lib/postgresql/*/bin/initdb 2>/dev/null | tail -1)")

# The server refuses to run as root.
as_server() { if [ "$(id -u)" = 0 ]; then runuser -u nobody -- "$@"; else "$@"; fi; }
start() { as_server "$bin/pg_ctl" -s -w -D "$folder/$1" -l "$folder/$1.log" -o "-p $2 -h 127.0.0.1 -k $folder -c fsync=off" start; }
stop() {
  [ ! -f "$folder/pgbouncer.pid" ] || kill "$(cat "$folder/pgbouncer.pid")"
  for name in replica primary; do
    [ ! -f "$folder/$name/postmaster.pid" ] || as_server "$bin/pg_ctl" -s -D "$folder/$name" -m immediate stop
  done
  rm -rf "$folder"
}
trap stop EXIT

if [ "$variant" = 18 ]; then
  command -v micromamba >/dev/null || { echo 'Version 18 comes from conda-forge, which takes micromamba' >&2 && exit 2; }
  micromamba create -q -y -p "$folder/server" --always-copy --override-channels -c conda-forge postgresql=18 >/dev/null
  bin=$folder/server/bin
fi
[ "$(id -u)" != 0 ] || chown -R nobody "$folder"
as_server "$bin/initdb" -D "$folder/primary" -U tester -A trust -E UTF8 --locale C.UTF-8 >/dev/null
start primary "$port"
export POSTGRES_URL=postgres://tester@127.0.0.1:$port/postgres

case $variant in
18) ;;
pgbouncer)
  echo '"tester" ""' >"$folder/users.txt"
  printf '%s\n' '[databases]' "* = host=127.0.0.1 port=$port" '[pgbouncer]' 'pool_mode = transaction' \
    'listen_addr = 127.0.0.1' "listen_port = $((port + 1))" 'unix_socket_dir =' 'auth_type = trust' \
    "auth_file = $folder/users.txt" "pidfile = $folder/pgbouncer.pid" "logfile = $folder/pgbouncer.log" >"$folder/pgbouncer.ini"
  as_server "$(PATH=$PATH:/usr/sbin command -v pgbouncer)" -q -d "$folder/pgbouncer.ini"
  POSTGRES_URL=postgres://tester@127.0.0.1:$((port + 1))/postgres
  ;;
replica)
  as_server "$bin/pg_basebackup" -d "$POSTGRES_URL" -D "$folder/replica" -R -c fast
  start replica $((port + 1))
  # A commit waits for the replica, so that a test can read there what it has just written.
  "$bin/psql" -q "$POSTGRES_URL" -c "ALTER SYSTEM SET synchronous_standby_names = '*'" \
    -c 'ALTER SYSTEM SET synchronous_commit = remote_apply' -c 'SELECT pg_reload_conf()' >/dev/null
  export POSTGRES_REPLICA_URL=postgres://tester@127.0.0.1:$((port + 1))/postgres
  ;;
*) echo "There is no variant $variant. Choices: 18, pgbouncer, replica" >&2 && exit 2 ;;
esac

# Each test's name has its database in it, after the titles of any blocks that enclose `onEachDatabase`.
MARIADB_URL= MYSQL_URL= npx jest --selectProjects 'typeorm 1' 'typeorm 0.3' --testNamePattern '(^| )postgres ' "$@"
