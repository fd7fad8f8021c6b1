# AT&T's MPLS core in the United States
#
# Routers, coordinates and links are those of the map AttMpls in the Internet Topology Zoo
# (topology-zoo.org; Knight, Nguyen, Falkner, Bowden and Roughan), licensed under CC BY 4.0
# (https://creativecommons.org/licenses/by/4.0/). They were taken from the Python package
# topohub 1.5.1 and rewritten in this format.
#
# Every link has cost 1 and no delay. --delay-from-distance gives it the delay of its length.
version: 1
name: att-mpls
routers: [NY54, CMBR, CHCG, CLEV, RLGH, ATLN, PHLA, WASH, NSVL, STLS, NWOR, HSTN, SNAN, DLLS, ORLD,
    DNVR, KSCY, SNFN, SCRM, PTLD, STTL, SLKC, LA03, SNDG, PHNX]
links:
  - [NY54, CMBR]
  - [NY54, CHCG]
  - [NY54, PHLA]
  - [NY54, WASH]
  - [CMBR, PHLA]
  - [CHCG, CLEV]
  - [CHCG, PHLA]
  - [CHCG, STLS]
  - [CHCG, DNVR]
  - [CHCG, KSCY]
  - [CHCG, SNFN]
  - [CHCG, STTL]
  - [CHCG, SLKC]
  - [CLEV, NSVL]
  - [CLEV, STLS]
  - [CLEV, PHLA]
  - [RLGH, ATLN]
  - [RLGH, WASH]
  - [ATLN, WASH]
  - [ATLN, NSVL]
  - [ATLN, STLS]
  - [ATLN, DLLS]
  - [ATLN, ORLD]
  - [PHLA, WASH]
  - [NSVL, STLS]
  - [NSVL, DLLS]
  - [STLS, DLLS]
  - [STLS, KSCY]
  - [STLS, LA03]
  - [NWOR, HSTN]
  - [NWOR, DLLS]
  - [NWOR, ORLD]
  - [HSTN, SNAN]
  - [HSTN, DLLS]
  - [HSTN, ORLD]
  - [SNAN, PHNX]
  - [SNAN, DLLS]
  - [DLLS, DNVR]
  - [DLLS, KSCY]
  - [DLLS, SNFN]
  - [DLLS, LA03]
  - [DNVR, KSCY]
  - [DNVR, SNFN]
  - [DNVR, SLKC]
  - [KSCY, SNFN]
  - [SNFN, SCRM]
  - [SNFN, PTLD]
  - [SNFN, STTL]
  - [SNFN, SLKC]
  - [SNFN, LA03]
  - [SCRM, SLKC]
  - [PTLD, STTL]
  - [SLKC, LA03]
  - [LA03, SNDG]
  - [LA03, PHNX]
  - [SNDG, PHNX]
coordinates:
  NY54: {lat: 40.71, lon: -74.01}
  CMBR: {lat: 42.38, lon: -71.11}
  CHCG: {lat: 41.85, lon: -87.65}
  CLEV: {lat: 41.5, lon: -81.7}
  RLGH: {lat: 35.77, lon: -78.64}
  ATLN: {lat: 33.75, lon: -84.39}
  PHLA: {lat: 39.95, lon: -75.16}
  WASH: {lat: 38.9, lon: -77.04}
  NSVL: {lat: 36.17, lon: -86.78}
  STLS: {lat: 38.63, lon: -90.2}
  NWOR: {lat: 29.95, lon: -90.08}
  HSTN: {lat: 29.76, lon: -95.36}
  SNAN: {lat: 29.42, lon: -98.49}
  DLLS: {lat: 32.78, lon: -96.81}
  ORLD: {lat: 28.54, lon: -81.38}
  DNVR: {lat: 39.74, lon: -104.98}
  KSCY: {lat: 39.11, lon: -94.63}
  SNFN: {lat: 37.77, lon: -122.42}
  SCRM: {lat: 38.58, lon: -121.49}
  PTLD: {lat: 45.52, lon: -122.68}
  STTL: {lat: 47.61, lon: -122.33}
  SLKC: {lat: 40.76, lon: -111.89}
  LA03: {lat: 34.05, lon: -118.24}
  SNDG: {lat: 32.72, lon: -117.16}
  PHNX: {lat: 33.45, lon: -112.07}
