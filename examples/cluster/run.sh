#!/usr/bin/env bash
# Starts three NATS servers and three replicas on loopback, and passes one decision round them.
# They run until Ctrl-C, and leave nothing behind. Needs only Go.
set -euo pipefail
cd "$(dirname "$0")"
work=$(mktemp -d)
trap 'kill $(jobs -p) 2>/dev/null || true; wait; rm -rf "$work"' EXIT
trap exit INT TERM

# await TEXT LOG waits for a line in the log of the process that was started last.
await() {
  until grep -qs "$1" "$2"; do
    kill -0 $! 2>/dev/null || { cat "$2" >&2; exit 1; }
    sleep 0.2
  done
}
address() { awk -v kind="$2" '$1 == kind { print $2; exit }' "$work/$1.log"; }
routerd() { "$work/routerd" "$@"; }

echo "Building routerd and nats-server"
go build -o "$work" ../../cmd/routerd github.com/nats-io/nats-server/v2

for n in 1 2 3; do
  NAME=nats$n CLIENTS="'127.0.0.1:1422$n'" PEERS="'127.0.0.1:1622$n'" STORE="'$work/nats$n'" \
    "$work/nats-server" -c nats.conf >"$work/nats$n.log" 2>&1 &
  await "Server is ready" "$work/nats$n.log"
  echo "NATS $n     pid $!  127.0.0.1:1422$n"
done

for name in a b c; do
  sed "s/replica: a/replica: $name/" routerd.yaml >"$work/$name.yaml"
  "$work/routerd" serve --config "$work/$name.yaml" --state "$work/$name.db" \
    --grpc 127.0.0.1:0 --http 127.0.0.1:0 >"$work/$name.log" 2>&1 &
  await "HTTP  " "$work/$name.log"
  await "following the cluster's log" "$work/$name.log"
  echo "Replica $name  pid $!  --addr $(address $name gRPC)  http://$(address $name HTTP)/"
done

printf '\nReplica a decides, b takes the reward, and c reports it.\n\n'
id=$(routerd route --addr "$(address a gRPC)" --json "What is the capital of Peru?" | grep -oE '[0-9a-f]{32,}')
routerd feedback --addr "$(address b gRPC)" "$id" 1
sleep 1
routerd status --addr "$(address c gRPC)"

printf '\nKill a replica or a NATS server, and the rest go on. The binary and logs are in %s. Ctrl-C stops all.\n' "$work"
wait
