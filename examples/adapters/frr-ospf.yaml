# FRR running OSPFv2, in one area, on point-to-point links.
#
#     harness up abilene.yaml --protocol examples/adapters/frr-ospf.yaml
plane: ip
programs: [zebra, ospfd, vtysh]
path: [/usr/lib/frr]
# FRR's daemons refuse to start with less, though they use only the first two here.
capabilities: [NET_ADMIN, NET_RAW, NET_BIND_SERVICE, SYS_ADMIN]
promises: [equal-cost-next-hops]
max-cost: 65535

options:
  hello: {default: 1s, least: 1s, most: 65535s, help: Time between hellos on each link}
  dead: {default: 4s, least: 2s, most: 65535s, help: Silence after which a neighbour is lost}

folders: [/var/run/frr, /var/tmp]
files:
  # The daemons look up their user, who must be in the group frrvty, and vtysh asks PAM.
  /etc/passwd: "frr:x:{{ uid }}:{{ gid }}::/:/bin/false\n"
  /etc/group: "frr:x:{{ gid }}:\nfrrvty:x:{{ gid }}:frr\n"
  /etc/pam.d/frr: "auth sufficient pam_permit.so\naccount sufficient pam_permit.so\n"
  /etc/frr/vtysh.conf: ""
  zebra.conf: ""
  # An anchor has the prefix's address on its loopback interface, so OSPF needs no other news of it.
  ospfd.conf: |
    {% for link in links %}
    interface {{ link.interface }}
      ip ospf network point-to-point
      ip ospf cost {{ link.cost }}
      ip ospf hello-interval {{ options.hello }}
      ip ospf dead-interval {{ options.dead }}
    {% endfor %}
    router ospf
      ospf router-id {{ router.id }}
      network 198.18.0.0/15 area 0

prepare:
  - daemon: [zebra, --config_file, zebra.conf, --log, stdout, --vty_port, 0]
  - until: [vtysh, --daemon, zebra, --command, show version]
start:
  - daemon: [ospfd, --config_file, ospfd.conf, --log, stdout, --vty_port, 0]
  - until: [vtysh, --daemon, ospfd, --command, show version]
add-prefix: []
remove-prefix: []
set-cost:
  - run: [vtysh, --command, configure, --command, "interface {{ link.interface }}",
          --command, "ip ospf cost {{ link.cost }}"]

routes: kernel

# FRR may send a lost packet again after 10 s, and renews an LSA at most every 5 s.
notice: "{{ options.dead + 15 }}s"
settle: 11s
start-gap: 100ms

packets:
  - {kind: hello, class: hello, protocol: 89, byte: [1, 1]}
  - {kind: ls-ack, class: ack, protocol: 89, byte: [1, 5]}
  - {kind: ls-update, protocol: 89, byte: [1, 4]}
  - {kind: database-exchange, protocol: 89}
