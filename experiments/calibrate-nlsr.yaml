# yaml-language-server: $schema=../schemas/experiment.json
# It needs NFD and NLSR on PATH, and takes about 40 minutes for each topology.
version: 1
description: Our NLSR with its preset, and the real one with its defaults, meet the same events
topology: [abilene.yaml, att-mpls.yaml]
protocols: [nlsr, nfd-nlsr]
baseline: nfd-nlsr
repeat: 3
workload: {anchors: 5, prefixes: 20, replicas: 2}
links: {delay: 1ms..5ms}
options:
  nlsr: {preset: nlsr}
timeout: 120s
steps:
  - prefix-add: random
  - link-down: {link: random, split: false}
  - link-up: last
  - {name: at-rest, wait: 60s}
