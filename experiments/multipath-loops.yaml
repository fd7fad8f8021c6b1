# yaml-language-server: $schema=../schemas/experiment.json
version: 1
description: Under random multipath forwarding, do Interests loop while the network is at rest?
topology: att.yaml
protocols: [lscr, dnrp, dcr, ils, nlsr]
seed: 1
repeat: 3
workload: {replicas: 3}
forwarding: {strategy: random}
traffic: {consumers: 30, rate: 10/s, duration: 2s, lifetime: 2s}
steps:
  - name: at rest
    wait: 2s
    expect: {protocols: [dnrp, dcr], max-looped-interests: 0}
