# yaml-language-server: $schema=../schemas/experiment.json
version: 1
description: Links fail and recover, and replicas come and go, on five placements
topology: att.yaml
protocols: [lscr, dnrp, ils, nlsr]
baseline: ils
seed: 1
repeat: 5
workload: {anchors: 30, prefixes: 210, replicas: 3}
links: {delay: 1ms..5ms}
timers: {pace: 1ms}
dilation: auto
steps:
  - for-each: {links: 5, split: false}
    steps:
      - link-down: each
      - link-up: each
  - for-each: {prefixes: 2}
    steps:
      - prefix-add: each
      - prefix-del: each
