name: "every: key"
protocol: LSCR
timers: {hello: 100ms, dead: 0.5 s}
options: {dcr: {period: 30s, requests: no}, nlsr: {max_faces: 3}}
defaults: {cost: 2, rate: 1Gbit}
routers: [a, 010, "New York, NY", 'say "hi"', alone]
links:
  - &slow {ends: [a, 010], delay: 5ms, jitter: 1ms, loss: 0.07%}
  - {<<: *slow, ends: [010, "New York, NY"], cost: 1, rate: none}
  - ["New York, NY", 'say "hi"']
prefixes:
  /video: [a, 010]
  /New York: alone
workload: {anchors: 3, prefixes: 5, replicas: 2}
coordinates:
  a: {lat: 51.5, lon: -0.13}
  010: {lat: 48.86, lon: 2.35}
positions:
  alone: [1, -2.5]
