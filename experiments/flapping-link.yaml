# yaml-language-server: $schema=../schemas/experiment.json
version: 1
description: A link fails and recovers ten times in two seconds
topology: att.yaml
protocols: [lscr, dnrp, dcr, ils, nlsr]
seed: 1
expect: {protocols: [dnrp, dcr], max-transient-loops: 0}
steps:
  - link-flap: {link: random, split: false, count: 10, down: 100ms, up: 100ms}
