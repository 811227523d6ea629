#!/bin/sh
# Federates Tate's and the Carnegie Museum of Art's published records. See README.md here.
set -eu

if [ $# -lt 1 ] || [ ! -f "$1/tate-artworks.tar.gz" ] || [ ! -f "$1/cmoa-records.tar.gz" ]; then
    echo "usage: $0 FOLDER [--serve]" >&2
    echo "FOLDER must hold tate-artworks.tar.gz and cmoa-records.tar.gz" >&2
    exit 2
fi
files=$1
here=$(dirname "$0")
command -v taxonet >/dev/null || PATH="$here/../../.venv/bin:$PATH"
homes=$(mktemp -d)
nodes=""
trap 'kill $nodes 2>/dev/null || true; wait; rm -rf "$homes"' EXIT
trap 'exit 130' INT TERM

tate() { taxonet --home "$homes/tate" "$@"; }
carnegie() { taxonet --home "$homes/carnegie" "$@"; }

# Runs a node in the background, and waits for its first line: `ready ID HOST:PORT`.
start() {
    mkfifo "$homes/$1.ready"
    taxonet --home "$homes/$1" run --listen 127.0.0.1:0 --portal 127.0.0.1:0 --portal-name "$2" \
        >"$homes/$1.ready" &
    nodes="$nodes $!"
    read -r _ id address <"$homes/$1.ready"
}

show() {
    printf '\n$ %s\n' "$*"
    "$@"
}

tate init Tate
carnegie init "Carnegie Museum of Art"
tate import "$files/tate-artworks.tar.gz" --object-column acno
carnegie import "$files/cmoa-records.tar.gz"

start carnegie "Carnegie Museum of Art, with Tate"
tate peer add carnegie "$id" "$address"
start tate "Tate, with the Carnegie Museum of Art"
carnegie peer add tate "$id" "$address"
tate import "$here/tate.taxo"
carnegie import "$here/carnegie.taxo"

printf '\n%-20s %6s %9s\n' Words Tate Carnegie
for words in venice eagle cezanne hokusai "venice turner" "pittsburgh bridge"; do
    at_tate=$(tate search "$words" --holder Tate --count)
    at_carnegie=$(tate search "$words" --holder carnegie --count)
    printf '%-20s %6s %9s\n' "$words" "$at_tate" "$at_carnegie"
done

show tate search hokusai --limit 6
show tate search furnishings --limit 6
show carnegie search venice --in architecture --from 1800 --sort date --limit 6

if [ "${2:-}" = --serve ]; then
    printf '\nUntil you press Ctrl-C:\n'
    tate status | grep Portal
    tate ui --no-open
    wait
fi
