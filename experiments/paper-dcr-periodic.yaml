# yaml-language-server: $schema=../schemas/experiment.json
version: 1
description: Table 1 of the DCR paper, with the paper's periodic updates
topology: att.yaml
protocols: [dcr]
seed: 1
repeat: 3
links: {cost: 1, delay: 1ms..5ms, jitter: 0s, loss: 0, rate: none}
timers: {pace: 1ms}
workload: {anchors: 100, prefixes: 200, replicas: 1}
forwarding: {advertise: requested}
options: {dcr: {updates: periodic, interval: 1s}}
timeout: 2min
expect: {protocols: dcr, max-transient-loops: 0}
steps:
  - name: requests
    fetch: {consumers: [10%, 20%, 40%], prefixes: 10, rate: 0.1/s}
    wait: 100s
  - wait: 1s
