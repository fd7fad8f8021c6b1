# yaml-language-server: $schema=../schemas/experiment.json
version: 1
description: Table 1 of the DCR paper, counting the updates that new copies set off
topology: att.yaml
protocols: [dcr, ils, nlsr]
seed: 1
repeat: 5
workload: {anchors: 100, prefixes: 200, replicas: 1}
forwarding: {advertise: requested}
options: {dcr: {period: 1h}}   # paper-dcr-periodic.yaml counts the periodic updates
timeout: 2min
expect: {protocols: dcr, max-transient-loops: 0}
# Each share holds the one before, whose routers ask again for what they have. The cost of a share
# is therefore the sum of the steps up to it.
steps:
  - {name: 10%, fetch: {consumers: 10%, prefixes: 10, rate: 10/s}}
  - {name: 20%, fetch: {consumers: 20%, prefixes: 10, rate: 10/s}}
  - {name: 40%, fetch: {consumers: 40%, prefixes: 10, rate: 10/s}}
