# BIRD 2 running OSPFv2, in one area, on point-to-point links.
plane: ip
programs: [bird, birdc]
capabilities: [NET_ADMIN, NET_RAW]
promises: [equal-cost-next-hops]
max-cost: 65535

options:
  hello: {default: 1s, least: 1s, most: 65535s, help: Time between hellos on each link}
  dead: {default: 4s, least: 2s, most: 65535s, help: Silence after which a neighbour is lost}
  tick: {default: 1s, least: 1s, most: 60s, help: Time between route computations}
  retransmit: {default: 5s, least: 2s, most: 60s, help: Wait before an LSA is sent again}

files:
  bird.conf: |
    log stderr all;
    router id {{ router.id }};
    protocol device {}
    protocol kernel {
      merge paths on limit 255;
      ipv4 { export all; };
    }
    protocol ospf v2 {
      tick {{ options.tick }};
      ecmp yes limit 255;
      area 0 {
        {% for link in links %}
        interface "{{ link.interface }}" {
          type ptp; check link; cost {{ link.cost }};
          hello {{ options.hello }}; dead {{ options.dead }}; retransmit {{ options.retransmit }};
        };
        {% endfor %}
        {% for prefix in prefixes %}
        stubnet {{ prefix.block }} { cost 1; };
        {% endfor %}
      };
    }

start:
  - daemon: [bird, -f, -c, bird.conf, -s, bird.ctl]
  - until: [birdc, -s, bird.ctl, show, status]
add-prefix: &reconfigure
  - run: [birdc, -s, bird.ctl, configure]
remove-prefix: *reconfigure
set-cost: *reconfigure

routes: kernel

# OSPF renews an LSA at most every 5 s. A packet that comes too early is dropped, and sent again.
notice: "{{ options.dead + options.retransmit + 5 + 2 * options.tick }}s"
settle: "{{ [5, options.retransmit] | max + 2 * options.tick }}s"
tick: "{{ options.tick }}s"

packets:
  - {kind: hello, class: hello, protocol: 89, byte: [1, 1]}
  - {kind: database-description, protocol: 89, byte: [1, 2]}
  - {kind: ls-request, protocol: 89, byte: [1, 3]}
  - {kind: ls-update, protocol: 89, byte: [1, 4]}
  - {kind: ls-ack, class: ack, protocol: 89, byte: [1, 5]}
