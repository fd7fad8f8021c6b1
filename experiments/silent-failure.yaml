# yaml-language-server: $schema=../schemas/experiment.json
version: 1
description: A link loses every frame while its carrier stays up, so only missed hellos reveal it
topology: att.yaml
protocols: [lscr, dnrp, dcr, ils, nlsr]
seed: 1
expect: {protocols: [dnrp, dcr], max-transient-loops: 0}
timers: {hello: 1s, dead: 4s}   # the defaults; try dead: [2s, 4s, 8s]
steps:
  - link-down: {link: random, split: false, silent: true}
  - link-up: last
