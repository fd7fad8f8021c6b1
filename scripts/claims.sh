#!/bin/sh
# Runs every experiment behind docs/claims.md on one map.
#
#   scripts/claims.sh DIR att att.yaml
#   scripts/claims.sh DIR public att-154-parc-topo.txt
#
# scripts/claims.py then turns DIR into the page's figures.
set -eu
[ $# -eq 3 ] || { echo "usage: $0 DIR MAP-NAME TOPOLOGY" >&2; exit 2; }
out=$1 map=$2 harness=${HARNESS:-harness}
experiments=$(dirname "$0")/../experiments
mkdir -p "$out"
"$harness" topo convert "$3" --drop-impairments >"$out/$map.yaml"

# Exit status 1 is a result, such as a tree that does not span, and claims.py reports it.
run() {
    name=$(basename "$1" .yaml) file=$1 runtime=$2
    shift 2
    "$harness" run "$file" --topology "$out/$map.yaml" --runtime "$runtime" \
        --out "$out/$name.$map.$runtime" "$@" || [ $? -eq 1 ]
}

for name in paper-lscr paper-dnrp paper-dcr multipath-loops; do
    run "$experiments/$name.yaml" native
done
run "$experiments/multicast.yaml" native --protocols dcr --repeat 3
run "$experiments/paper-dcr-periodic.yaml" sim
for anchors in 2 5 20; do
    sed "s/receivers: 5/receivers: $anchors/" "$experiments/paper-trees.yaml" >"$out/paper-trees-$anchors.yaml"
    run "$out/paper-trees-$anchors.yaml" sim
done
