#!/usr/bin/env bash
# Starts MySQL 8.4 on loopback, runs a command with MYSQL_URL set, and removes the server again.
# Usage: scripts/with-mysql.sh npm test
# The server is installed from conda-forge with micromamba, unless MYSQLD gives the path of an installed mysqld.
set -euo pipefail

port=${MYSQL_PORT:-33084}
folder=$(mktemp -d)
# The data goes into memory if possible, because each DDL statement waits for the disk and the tests send thousands.
data=$(mktemp -d -p /dev/shm 2>/dev/null || mktemp -d)
server=
stop() {
  [ -z "$server" ] || { kill -KILL "$server" && wait "$server"; } 2>/dev/null || true
  rm -rf "$folder" "$data"
}
trap stop EXIT

if [ -z "${MYSQLD:-}" ]; then
  command -v micromamba >/dev/null || { echo 'Install micromamba, or set MYSQLD to a MySQL 8.4 server' >&2 && exit 2; }
  micromamba create -q -y -p "$folder/server" --override-channels -c conda-forge mysql-server=8.4 >/dev/null
  MYSQLD=$folder/server/bin/mysqld
fi
mysqld=("$MYSQLD" --no-defaults --user="$(id -un)" --datadir="$data" --log-error="$folder/server.log")
fail() { cat "$folder/server.log" >&2 && exit 1; }

"${mysqld[@]}" --initialize-insecure || fail
"${mysqld[@]}" --bind-address=127.0.0.1 --port="$port" --socket="$folder/socket" --mysqlx=OFF \
  --skip-log-bin --innodb-flush-log-at-trx-commit=0 --innodb-doublewrite=OFF --performance-schema=OFF &
server=$!
until grep -qs 'ready for connections' "$folder/server.log"; do
  kill -0 "$server" 2>/dev/null || fail
  sleep 0.2
done

MYSQL_URL=mysql://root@127.0.0.1:$port "$@"
