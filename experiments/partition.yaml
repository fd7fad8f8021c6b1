# yaml-language-server: $schema=../schemas/experiment.json
version: 1
description: The network is cut into two halves, and then joined again
topology: att.yaml
protocols: [lscr, dnrp, dcr, ils, nlsr]
seed: 1
expect: {protocols: [dnrp, dcr], max-transient-loops: 0}
steps:
  - partition: random
  - heal: last
