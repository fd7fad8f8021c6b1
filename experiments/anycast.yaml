# yaml-language-server: $schema=../schemas/experiment.json
# It needs BIRD 2, and takes about ten minutes.
version: 1
description: One of three instances of an anycast service is withdrawn, returns, and crashes with its router
topology: geant.yaml
plane: ip
protocols: [dcr, dnrp, bird-ospf]
baseline: bird-ospf
seed: 1
repeat: 5
links: {delay: 1ms..5ms}
workload: {anchors: 3, prefixes: 1, replicas: 3}
# It lasts beyond the dead time of 4 s, and OSPF's waits after that.
traffic: {consumers: 100%, rate: 20/s, duration: 9s}
steps:
  - {name: withdrawn, prefix-del: random}
  - {name: returns, prefix-add: last}
  - {name: crashes, router-kill: anchor}
