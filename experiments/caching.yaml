# yaml-language-server: $schema=../schemas/experiment.json
version: 1
description: The hit ratio of four cache policies and three placements, as the caches grow
topology: att.yaml
protocols: [dnrp]
seed: 1
repeat: 3
capture: false
workload: {prefixes: 10, replicas: 1}
links: {delay: 2ms}
forwarding:
  cache: [20, 100, 500]
  cache-policy: [lru, lfu, fifo, random]
  cache-placement: [everywhere, probability, one-hop-down]
  cache-probability: 0.3
traffic: {consumers: 20, rate: 100/s, popularity: zipf-objects, objects: 500}
steps:
  - {name: filling, wait: 10s}
  - {name: measured, wait: 5s}
