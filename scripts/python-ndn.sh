#!/bin/sh
# Installs python-ndn in target/python-ndn, where the tests of applications look for it.
set -eu
cd "$(dirname "$0")/.."
venv=target/python-ndn
if ! cmp -s scripts/python-ndn.txt "$venv/installed.txt"; then
    python3 -m venv --clear "$venv"
    "$venv/bin/pip" install --quiet --disable-pip-version-check -r scripts/python-ndn.txt
    cp scripts/python-ndn.txt "$venv/installed.txt"
fi
