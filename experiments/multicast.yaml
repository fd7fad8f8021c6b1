# yaml-language-server: $schema=../schemas/experiment.json
version: 1
description: ICM in both modes, beside one tree for each source, with the root failing midway
topology: att.yaml
protocols: [lscr, dnrp, dcr]
seed: 1
workload: none
# A crash is noticed only by its silence. Short timers keep that from hiding the repair.
timers: {hello: 250ms}
multicast: {mode: [sim, rim, per-source], sources: 5, receivers: 15, rate: 20/s, duration: 1500ms}
expect: {max-duplicates: 0}
steps:
  - {name: at rest, wait: 1s, expect: {max-lost: 0}}
  - {name: root fails, router-kill: root}
  - {name: repaired, wait: 1s, expect: {max-lost: 0}}
