Creator "by hand"
graph [
  stats [ nodes 3 node [ id 9 ] ]
  node [ id 7 label "Port [old" Longitude -9.1 Latitude 38.7 Internal 1 ]
  node [ id 20 label "R&D" lon 2.35 lat 48.86 ]
  # A comment with a ] in it.
  node [ id 3 label "S&#227;o Paulo" graphics [ x 1 y 2 ] ]
  edge [ source 7 target 20 LinkLabel "10 Gbps" LinkSpeedRaw 10000000000.0 dist 1500 ]
  edge [ source 20 target 3 delay_ms 47.5 ]
]
