# yaml-language-server: $schema=../schemas/experiment.json
version: 1
description: What consumers lose while a backbone link fails, recovers and flaps
topology: att.yaml
protocols: [lscr, dnrp, dcr, ils, nlsr]
seed: 1
traffic: {consumers: 30, rate: 50/s, popularity: zipf}
steps:
  - {name: at rest, wait: 1s, expect: {max-lost: 0}}
  - link-down: [core1, core2]
  - link-up: last
  - link-flap: {link: last, count: 5}
