# Three paths between a client and a server, for experiments on multipath
#
# The two slow paths cost 4 each. The fast one costs 6, so equal-cost multipath leaves it idle. It is
# free of loops all the same, since `fast` is closer to each end than the other end is.
version: 1
name: three-paths
defaults: {cost: 2, delay: 1ms, rate: 4Mbit, queue: 50ms}
links:
  - [client, slow1]
  - [slow1, server]
  - [client, slow2]
  - [slow2, server]
  - {ends: [client, fast], cost: 3, rate: 8Mbit}
  - {ends: [fast, server], cost: 3, rate: 8Mbit}
prefixes:
  /files: [server]
