# yaml-language-server: $schema=../schemas/experiment.json
version: 1
description: Table 1 of the DCR paper, counting periodic updates. Use --runtime sim
topology: att.yaml
protocols: [dcr, nlsr]   # ils refreshes nothing
seed: 1
repeat: 3
workload: {anchors: 100, prefixes: 200, replicas: 1}
forwarding: {advertise: requested}
options: {dcr: {period: 60s}, nlsr: {refresh: 66s}}   # with their jitter, both come every 63 s
# The named steps each count one round. The others keep their edges midway between rounds.
steps:
  - fetch: {consumers: 10%, prefixes: 10, rate: 10/s}
  - wait: 30s
  - {name: 10%, wait: 63s}
  - wait: 32s

  - fetch: {consumers: 20%, prefixes: 10, rate: 10/s}
  - wait: 30s
  - {name: 20%, wait: 63s}
  - wait: 32s

  - fetch: {consumers: 40%, prefixes: 10, rate: 10/s}
  - wait: 30s
  - {name: 40%, wait: 63s}
