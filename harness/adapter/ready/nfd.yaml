# NFD alone, with one Ethernet face for each link. It takes static routes in a mixed lab.
plane: ndn
programs: [nfd, nfdc, ndnsec]
capabilities: [NET_RAW]

options:
  cache: {default: 1024, help: Data packets that the content store holds}
  strategy: {default: best-route, choices: [best-route, random, multicast, asf], help: The strategy for /}

files:
  nfd.conf: |
    log
    {
      default_level WARN
      FaceTable INFO
      FibManager TRACE
    }
    tables
    {
      cs_max_packets {{ options.cache }}
      strategy_choice
      {
        / /localhost/nfd/strategy/{{ options.strategy }}
        /localhost /localhost/nfd/strategy/multicast
        /localhost/nfd /localhost/nfd/strategy/best-route
      }
    }
    face_system
    {
      unix
      {
        path {{ socket }}
      }
      ether
      {
        listen no
        mcast no
      }
    }
    authorizations
    {
      authorize
      {
        certfile any
        privileges
        {
          faces
          fib
          cs
          strategy-choice
        }
      }
    }
    rib
    {
      localhost_security
      {
        trust-anchor
        {
          type any
        }
      }
    }

prepare:
  # Two programs that made the keychain at once would lock each other out.
  - run: [ndnsec, key-gen, /localhost/operator]
  - daemon: [nfd, --config, nfd.conf]
  - until: [nfdc, route, list]
  - for-each-link: [nfdc, face, create, remote, "ether://[{{ link.neighbour.mac }}]",
                    local, "dev://{{ link.interface }}", persistency, permanent]
add-route:
  - run: [nfdc, route, add, prefix, "{{ prefix.name }}", nexthop, "ether://[{{ link.neighbour.mac }}]",
          cost, "{{ link.cost }}", no-inherit]

routes:
  command: [nfdc, fib, list]
  pattern: '(?<prefix>/\S*) nexthops=|faceid=(?<hop>\d+) \(cost=(?<cost>\d+)\)'
  added: '^(?<time>[\d.]+) .* fib/add-nexthop\((?<prefix>/[^,]*),(?<hop>\d+),(?<cost>\d+)\): OK'
  removed: '^(?<time>[\d.]+) .* fib/remove-nexthop\((?<prefix>/[^,]*),(?<hop>\d+)\): OK'
  alias: 'Added face id=(?<hop>\d+) remote=ether://\S+ local=dev://(?<link>\w+)'

notice: 0s
settle: 200ms
