# yaml-language-server: $schema=../schemas/experiment.json
version: 1
description: Every protocol on the 154-router map, for the simulator's exact counts
topology: att.yaml
protocols: [lscr, dnrp, dcr, ils, nlsr]
seed: 1
workload: {anchors: 30, prefixes: 30, replicas: 3}
expect: {protocols: [dnrp, dcr], max-transient-loops: 0}
steps:
  - link-down: {link: random, split: false}
  - link-up: last
  - prefix-add: random
  - prefix-del: random
  - router-kill: hub
  - router-start: last
  - partition: random
  - heal: last
