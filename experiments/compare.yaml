# yaml-language-server: $schema=../schemas/experiment.json
version: 1
description: In each repetition, four links fail and recover, and a replica is added and one deleted
topology: att.yaml
protocols: [lscr, dnrp, ils, nlsr]
baseline: ils
seed: 1
repeat: 6
workload: {} # The map's own numbers of anchors and prefixes, placed anew in each repetition.
links: {delay: 1ms..3ms}
timers: {pace: 1ms}
dilation: auto
steps:
  - for-each: {links: 4, split: false}
    steps:
      - link-down: each
      - link-up: each
  - prefix-add: random
  - prefix-del: random
