# yaml-language-server: $schema=../schemas/experiment.json
version: 1
description: Section 6 of the LSCR paper, whose "optimized NLSR" is ils
topology: att.yaml
protocols: [lscr, ils]
seed: 1
repeat: 5
workload: {anchors: 30, prefixes: 210, replicas: [1, 2, 3, 4, 5]}
timeout: 2min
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
