# yaml-language-server: $schema=../schemas/experiment.json
version: 1
description: Section 8 of the DCR paper, on Interests that loop while the network is at rest
topology: att.yaml
protocols: [dcr, nlsr]
seed: 1
repeat: 4
links: {cost: 1, delay: 1ms..5ms, jitter: 0s, loss: 0, rate: none}
timers: {pace: 1ms}
workload: {anchors: 30, prefixes: 30, replicas: 3}
options: {nlsr: {max-faces: [0, 3, 2, 1]}}
forwarding: {strategy: [random, best-route]}
traffic: {consumers: 20%, rate: 10/s, duration: 2s, lifetime: 2s}
steps:
  - {name: at rest, wait: 2s}
