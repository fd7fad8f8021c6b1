# yaml-language-server: $schema=../schemas/experiment.json
version: 1
description: The papers' scoped root election against the complete one. Use --runtime sim
topology: att.yaml
protocols: [dcr]
seed: 1
repeat: 100
workload: none
tree: [complete, scoped]
options: {dcr: {period: 1s}}
multicast: {mode: rim, sources: 1, receivers: 5, rate: 20/s, duration: 50ms}
# A tree that has not spanned in four periods does not converge, and the run exits 1.
start: {timeout: 4500ms}
steps:
  - {name: root sends, wait: 100ms, timeout: 100ms}
