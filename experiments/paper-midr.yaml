# yaml-language-server: $schema=../schemas/experiment.json
version: 1
description: Sections VI and VII-B of the MIDR paper, on what more instances of each destination cost
topology: att.yaml
protocols: [dcr, ils]
seed: 1
repeat: 8
links: {cost: 1, delay: 1ms..5ms, jitter: 0s, loss: 0, rate: none}
timers: {pace: 1ms}
# As in IP routing, there are about as many destinations as routers.
workload: {anchors: 100, prefixes: 150, replicas: [1, 2, 5, 20]}
options: {ils: {hold: 1h}}   # no step pays for forgetting an earlier one
timeout: 2min
expect: {protocols: dcr, max-transient-loops: 0}
steps:
  - for-each: {links: 5, split: false}
    steps: [link-down: each, link-up: each]
