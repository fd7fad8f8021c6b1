# NLSR's link-state routing over NFD. Names and security are as Mini-NDN sets them up by default:
# packets are signed, and not validated. The options have NLSR's own defaults and bounds.
base: nfd
programs: [nfd, nfdc, nlsr, nlsrc, ndnsec]
promises: [onward-next-hops]
next-hop-limit: max-faces
folders: [/var/lib/nlsr]

options:
  hello: {default: 60s, least: 30s, most: 90s, help: Time between hellos on each link (hello-interval)}
  hello-timeout: {default: 1s, least: 1s, most: 15s, help: Lifetime of a hello}
  hello-retries: {default: 3, least: 1, most: 10, help: Failed hellos after which a neighbour is lost}
  adjacency-delay:
    {default: 10s, least: 5s, most: 30s, help: Wait before a new adjacency LSA (adj-lsa-build-interval)}
  compute-delay:
    {default: 15s, most: 15s, help: Wait before routes are computed (routing-calc-interval)}
  refresh: {default: 1800s, least: 240s, most: 7200s, help: Time between refreshes (lsa-refresh-time)}
  sync-lifetime: {default: 60s, least: 1s, most: 120s, unit: 1ms, help: Lifetime of a sync Interest}
  max-faces: {default: 0, most: 60, help: The most next hops for a prefix; 0 keeps all}

files:
  nlsr.conf: |
    general
    {
      network /ndn
      site /{{ router.name }}-site
      router /%C1.Router/cs/{{ router.name }}
      lsa-refresh-time {{ options.refresh }}
      sync-protocol psync
      sync-interest-lifetime {{ options.sync_lifetime }}
      state-dir /var/lib/nlsr
    }
    neighbors
    {
      hello-interval {{ options.hello }}
      hello-timeout {{ options.hello_timeout }}
      hello-retries {{ options.hello_retries }}
      adj-lsa-build-interval {{ options.adjacency_delay }}
      {% for link in links %}
      neighbor
      {
        name /ndn/{{ link.neighbour.name }}-site/%C1.Router/cs/{{ link.neighbour.name }}
        face-uri ether://[{{ link.neighbour.mac }}]
        link-cost {{ link.cost }}
      }
      {% endfor %}
    }
    fib
    {
      max-faces-per-prefix {{ options.max_faces }}
      routing-calc-interval {{ options.compute_delay }}
    }
    advertising
    {
      {% for prefix in prefixes %}
      prefix {{ prefix.name }}
      {% endfor %}
    }
    security
    {
      validator
      {
        trust-anchor
        {
          type any
        }
      }
      prefix-update-validator
      {
        trust-anchor
        {
          type any
        }
      }
    }

start:
  - daemon: [nlsr, -f, nlsr.conf]
  - until: [nlsrc, routing]
add-prefix:
  - run: [nlsrc, advertise, "{{ prefix.name }}"]
remove-prefix:
  - run: [nlsrc, withdraw, "{{ prefix.name }}"]
# NLSR reads costs only when it starts, and would leave its old routes in NFD.
set-cost: restart

# A hello that is refused with a Nack counts as failed after two more lifetimes.
notice: "{{ options.hello + 3 * options.hello_retries * options.hello_timeout
          + options.adjacency_delay + options.compute_delay }}s"
settle: "{{ options.adjacency_delay + options.compute_delay }}s"
start-gap: 1s

packets:
  - {kind: hello, class: hello, name: '/%C1\.Router/.*/nlsr/INFO/'}
  - {kind: sync, name: '^/localhop/.*/nlsr/sync/'}
  - {kind: name-lsa, name: '^/localhop/.*/nlsr/LSA/.*/NAME/[^/]*(/54=.*)?$'}
  - {kind: adjacency-lsa, name: '^/localhop/.*/nlsr/LSA/.*/ADJACENCY/'}
  - {kind: other-lsa, name: '^/localhop/.*/nlsr/LSA/'}
