# yaml-language-server: $schema=../../schemas/experiment.json
version: 1
description: The only anchor of a prefix withdraws it, and a plain distance vector counts to infinity
topology: abilene.yaml
protocols: [./distance_vector.py, ./path_vector.py, dnrp]
baseline: dnrp
repeat: 6
workload: {anchors: 4, prefixes: 4}
links: {delay: 1ms..3ms}
timers: {pace: 1ms}
dilation: auto
options: {distance_vector: {infinity: 64}}
steps:
  - prefix-del: random
