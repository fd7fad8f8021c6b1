# yaml-language-server: $schema=../schemas/experiment.json
version: 1
description: Section V of the DNRP paper
topology: att.yaml
protocols: [dnrp, ils]
seed: 1
repeat: 5
workload: {anchors: 30, prefixes: 1200, replicas: [1, 2, 3, 4, 5]}
timeout: 2min
expect: {protocols: dnrp, max-transient-loops: 0}
# The four events come round several times, since one cold start costs more than many of them.
steps:
  - link-down: random
  - link-up: last
  - prefix-add: random
  - prefix-del: random

  - link-down: random
  - link-up: last
  - prefix-add: random
  - prefix-del: random

  - link-down: random
  - link-up: last
  - prefix-add: random
  - prefix-del: random

  - link-down: random
  - link-up: last
  - prefix-add: random
  - prefix-del: random

  - link-down: random
  - link-up: last
  - prefix-add: random
  - prefix-del: random

  - link-down: random
  - link-up: last
  - prefix-add: random
  - prefix-del: random
