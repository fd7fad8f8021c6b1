# yaml-language-server: $schema=../schemas/experiment.json
version: 1
description: A link failure and recovery, and a prefix addition and deletion, while every link loses one frame in twenty
topology: att.yaml
protocols: [lscr, dnrp, dcr, ils, nlsr]
seed: 1
expect: {protocols: [dnrp, dcr], max-transient-loops: 0}
steps:
  - link-set: {link: all, loss: 5%}
  - link-down: {link: random, split: false}
  - link-up: last
  - prefix-add: random
  - prefix-del: random
