# yaml-language-server: $schema=../schemas/experiment.json
# It needs BIRD 2, and takes about five minutes.
version: 1
description: The throughput of three paths of unequal cost, of which OSPF takes only the two cheapest
topology: three-paths.yaml
plane: ip
protocols: [dcr, bird-ospf]
baseline: bird-ospf
seed: 1
repeat: 4
# OSPF shares flows equally among its paths, whatever `multipath` says.
forwarding: {multipath: [none, equal, rate], data-size: 1400}
# The replies would take 22.4 Mbit/s, and the three paths carry 16 together.
traffic: {consumers: [client], rate: 2000/s, duration: 4s}
steps:
  - {name: download, wait: 1s}
