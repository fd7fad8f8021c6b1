# yaml-language-server: $schema=../schemas/experiment.json
version: 1
description: A cold start, a link failure and recovery, and a prefix addition and deletion
topology: att.yaml
protocols: [lscr, dnrp, ils, nlsr]
seed: 1
steps:
  - link-down: {link: random, split: false}
  - link-up: last
  - prefix-add: random
  - prefix-del: random
