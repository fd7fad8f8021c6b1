# yaml-language-server: $schema=../schemas/experiment.json
version: 1
description: Section V of the DNRP paper, for a link that fails and recovers
topology: att.yaml
protocols: [dnrp, ils]
seed: 1
repeat: 5
links: {cost: 1, delay: 1ms..5ms, jitter: 0s, loss: 0, rate: none}
timers: {pace: 1ms}
workload: {anchors: 30, prefixes: 1200, replicas: [1, 3, 5]}
timeout: 2min
expect: {protocols: dnrp, max-transient-loops: 0}
steps:
  - for-each: {links: 12}
    steps: [link-down: each, link-up: each]
