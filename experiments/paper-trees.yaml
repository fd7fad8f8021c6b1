# yaml-language-server: $schema=../schemas/experiment.json
version: 1
description: The papers' scoped root election against the complete one. Use --runtime sim
topology: att.yaml
protocols: [dcr]
seed: 1
repeat: 100
links: {cost: 1, delay: 1ms..5ms, jitter: 0s, loss: 0, rate: none}
timers: {pace: 1ms}
workload: none
tree: [complete, scoped]
options: {dcr: {period: 1s}}
multicast: {mode: rim, sources: 1, receivers: [2, 5, 20], rate: 20/s, duration: 50ms}
# A tree that has not spanned in four periods does not converge, and the run exits 1.
start: {timeout: 4500ms}
steps:
  - {name: root sends, wait: 100ms, timeout: 100ms}
