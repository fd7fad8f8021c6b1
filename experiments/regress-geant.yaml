# yaml-language-server: $schema=../schemas/experiment.json
version: 1
description: Every protocol on a 37-router map, for a short regression run on containers
topology: geant.yaml
protocols: [lscr, dnrp, dcr, ils, nlsr]
seed: 1
workload: {anchors: 12, prefixes: 40, replicas: 5}
options: {dcr: {period: 1h}}   # on a slow host, a periodic round would fall into some step
expect: {protocols: [dnrp, dcr], max-transient-loops: 0}
steps:
  # The links then decide the order of arrival, far more than the host's scheduler does.
  - link-set: {link: all, delay: 20ms}
  - link-down: [DE, AT]
  - link-up: last
  - prefix-add: random
  - prefix-del: random
