# yaml-language-server: $schema=../schemas/experiment.json
version: 1
description: Section 6 of the LSCR paper, whose "optimized NLSR" is ils
topology: att.yaml
protocols: [lscr, ils]
seed: 1
repeat: 8
links: {cost: 1, delay: 1ms..5ms, jitter: 0s, loss: 0, rate: none}
timers: {pace: 1ms}
workload: {anchors: 30, prefixes: 210, replicas: [1, 2, 3, 4, 5]}
options: {lscr: {hold: 1h}, ils: {hold: 1h}}   # no step pays for forgetting an earlier one
timeout: 2min
steps:
  - for-each: {links: 10}
    steps: [link-down: each, link-up: each]
  # The addition restores the number of replicas, which therefore counts the new one.
  - for-each: {prefixes: 20}
    steps: [prefix-del: each, prefix-add: last]
