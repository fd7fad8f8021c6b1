# yaml-language-server: $schema=../schemas/experiment.json
version: 1
description: ICM in both modes over DCR, beside one tree for each source, with the root failing midway
topology: att.yaml
protocols: [dcr]
seed: 1
repeat: 10
links: {cost: 1, delay: 1ms..5ms, jitter: 0s, loss: 0, rate: none}
timers: {hello: 250ms, pace: 1ms}
workload: none
multicast: {mode: [sim, rim, per-source], sources: 5, receivers: 15, rate: 20/s, duration: 1500ms}
steps:
  - {name: at rest, wait: 1s}
  - {name: root fails, router-kill: root}
  - {name: repaired, wait: 1s}
