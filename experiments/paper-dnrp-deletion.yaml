# yaml-language-server: $schema=../schemas/experiment.json
version: 1
description: Section V of the DNRP paper, for a prefix that loses one replica
topology: att.yaml
protocols: [dnrp, ils]
seed: 1
repeat: 10
links: {cost: 1, delay: 1ms..5ms, jitter: 0s, loss: 0, rate: none}
timers: {pace: 1ms}
# What a deletion costs does not depend on the other prefixes, so 30 stand for the paper's 1,200.
workload: {anchors: 30, prefixes: 30, replicas: [1, 2, 3, 4, 5]}
options: {ils: {hold: 1h}}   # no step pays for forgetting an earlier one
timeout: 2min
expect: {protocols: dnrp, max-transient-loops: 0}
steps:
  - for-each: prefixes
    steps: [prefix-del: each, prefix-add: last]
