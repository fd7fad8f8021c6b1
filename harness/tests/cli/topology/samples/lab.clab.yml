name: pair
topology:
  nodes:
    leaf: {kind: linux, exec: [touch ran]}
    spine:
    client: {kind: linux}
  links:
    - endpoints: ["leaf:eth1", "spine:eth1"]
    - endpoints: ["leaf:eth2", "spine:eth2"]
    - endpoints: ["leaf:eth3", "host:veth1"]
    - type: veth
      endpoints: [{node: client, interface: eth1}, {node: leaf, interface: eth4}]
    - {type: dummy, endpoint: {node: spine, interface: eth9}}
