# yaml-language-server: $schema=../schemas/experiment.json
version: 1
description: Replicas are deleted and added fifty times a second for two seconds
topology: att.yaml
protocols: [lscr, dnrp, dcr, ils, nlsr]
seed: 1
expect: {protocols: [dnrp, dcr], max-transient-loops: 0}
steps:
  - prefix-churn: {rate: 50/s, duration: 2s}
