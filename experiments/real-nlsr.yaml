# yaml-language-server: $schema=../schemas/experiment.json
# It needs NFD and NLSR on PATH, and takes about five minutes.
version: 1
description: DNRP, our NLSR and the real one meet a link failure and a prefix change
topology: abilene.yaml
protocols: [dnrp, nlsr, nfd-nlsr]
baseline: nfd-nlsr
workload: {anchors: 5, prefixes: 20, replicas: 2}
links: {delay: 1ms..5ms}
timers: {pace: 1ms}
dilation: auto
steps:
  - link-down: {link: random, split: false}
  - prefix-add: random
  - prefix-del: random
