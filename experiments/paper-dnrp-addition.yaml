# yaml-language-server: $schema=../schemas/experiment.json
version: 1
description: Section V of the DNRP paper, for a new prefix at one to five anchors at once
topology: att.yaml
protocols: [dnrp, ils]
seed: 1
repeat: 10
links: {cost: 1, delay: 1ms..5ms, jitter: 0s, loss: 0, rate: none}
timers: {pace: 1ms}
# What an addition costs does not depend on the other prefixes, so 30 stand for the paper's 1,200.
workload: {anchors: 30, prefixes: 30, replicas: 1}
timeout: 2min
expect: {protocols: dnrp, max-transient-loops: 0}
steps:
  - {name: 1 of 1, prefix-add: /new/1}

  - {name: 1 of 2, prefix-add: /new/2, wait: false}
  - {name: 2 of 2, prefix-add: /new/2}

  - {name: 1 of 3, prefix-add: /new/3, wait: false}
  - {name: 2 of 3, prefix-add: /new/3, wait: false}
  - {name: 3 of 3, prefix-add: /new/3}

  - {name: 1 of 4, prefix-add: /new/4, wait: false}
  - {name: 2 of 4, prefix-add: /new/4, wait: false}
  - {name: 3 of 4, prefix-add: /new/4, wait: false}
  - {name: 4 of 4, prefix-add: /new/4}

  - {name: 1 of 5, prefix-add: /new/5, wait: false}
  - {name: 2 of 5, prefix-add: /new/5, wait: false}
  - {name: 3 of 5, prefix-add: /new/5, wait: false}
  - {name: 4 of 5, prefix-add: /new/5, wait: false}
  - {name: 5 of 5, prefix-add: /new/5}
