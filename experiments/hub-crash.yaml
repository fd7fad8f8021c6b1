# yaml-language-server: $schema=../schemas/experiment.json
version: 1
description: The router with the most links crashes, and starts again with no memory
topology: att.yaml
protocols: [lscr, dnrp, dcr, ils, nlsr]
seed: 1
expect: {protocols: [dnrp, dcr], max-transient-loops: 0}
steps:
  - router-kill: hub   # its links keep their carrier, so its neighbours wait for the dead time
  - router-start: last
