# yaml-language-server: $schema=../schemas/experiment.json
version: 1
description: One link loses its carrier and recovers, first with a way around it and then without
topology: att.yaml
protocols: [lscr, dnrp, dcr, ils, nlsr]
seed: 1
expect: {protocols: [dnrp, dcr], max-transient-loops: 0}
steps:
  - {name: link fails, link-down: {link: random, split: false}}
  - {name: link recovers, link-up: last}
  - {name: bridge fails, link-down: {link: random, split: true}}
  - {name: bridge recovers, link-up: last}
