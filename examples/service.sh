#!/bin/sh
# Starts a service on an embedded server, produces a formula, and solves it through the four stages.
set -eu
folder=$(mktemp -d)
mkfifo "$folder/url"
amoflow up --data "$folder/data" > "$folder/url" &
service=$!
trap 'kill "$service"; wait "$service" || true; rm -rf "$folder"' EXIT
read -r AMOFLOW_REDIS_URL < "$folder/url"
export AMOFLOW_REDIS_URL

amoflow generate pigeonhole --holes 10 | amoflow produce - --job pigeons
code=0
amoflow solve --job pigeons --strategy encode || code=$?
amoflow status
test "$code" -eq 20  # UNSAT
