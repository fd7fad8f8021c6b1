# GÉANT, the European research backbone, in 2012
#
# Routers, coordinates and links are those of the map Geant2012 in the Internet Topology Zoo
# (topology-zoo.org; Knight, Nguyen, Falkner, Bowden and Roughan), licensed under CC BY 4.0
# (https://creativecommons.org/licenses/by/4.0/). They were taken from the Python package
# topohub 1.5.1 and rewritten in this format.
# topohub leaves out the 3 routers of that map that have no coordinates, and their 3 links.
#
# Every link has cost 1 and no delay. --delay-from-distance gives it the delay of its length.
version: 1
name: geant
routers: [NL, BE, DK, PL, DE, CZ, LU, FR, CH, IT, BG, RO, TR, GR, CY, IL, MT, MK, ME, HU, SK, PT,
    ES, RS, HR, SL, AT, LT, RU, IS, IE, UK, "NO", SE, FI, EE, LV]
links:
  - [NL, BE]
  - [NL, DK]
  - [NL, DE]
  - [NL, UK]
  - [NL, LT]
  - [BE, IE]
  - [DK, IS]
  - [DK, "NO"]
  - [DK, DE]
  - [DK, EE]
  - [DK, SE]
  - [DK, RU]
  - [PL, DE]
  - [PL, CZ]
  - [PL, LT]
  - [DE, CZ]
  - [DE, LU]
  - [DE, CH]
  - [DE, CY]
  - [DE, IL]
  - [DE, AT]
  - [DE, RU]
  - [CZ, SK]
  - [LU, FR]
  - [FR, CH]
  - [FR, ES]
  - [FR, UK]
  - [CH, IT]
  - [CH, ES]
  - [IT, ES]
  - [IT, MT]
  - [IT, AT]
  - [IT, GR]
  - [BG, HU]
  - [BG, MK]
  - [BG, RO]
  - [BG, TR]
  - [BG, GR]
  - [RO, TR]
  - [RO, HU]
  - [GR, AT]
  - [CY, UK]
  - [IL, LT]
  - [ME, HR]
  - [HU, RS]
  - [HU, HR]
  - [HU, SK]
  - [SK, AT]
  - [PT, ES]
  - [PT, UK]
  - [HR, SL]
  - [SL, AT]
  - [LT, LV]
  - [IS, UK]
  - [IE, UK]
  - ["NO", SE]
  - [SE, FI]
  - [EE, LV]
coordinates:
  NL: {lat: 52.37, lon: 4.89}
  BE: {lat: 50.85, lon: 4.35}
  DK: {lat: 55.68, lon: 12.57}
  PL: {lat: 52.42, lon: 16.97}
  DE: {lat: 50.12, lon: 8.68}
  CZ: {lat: 50.09, lon: 14.42}
  LU: {lat: 49.61, lon: 6.13}
  FR: {lat: 48.85, lon: 2.35}
  CH: {lat: 46.95, lon: 7.45}
  IT: {lat: 45.46, lon: 9.19}
  BG: {lat: 42.7, lon: 23.32}
  RO: {lat: 44.43, lon: 26.11}
  TR: {lat: 39.06, lon: 34.91}
  GR: {lat: 37.98, lon: 23.72}
  CY: {lat: 35.17, lon: 33.37}
  IL: {lat: 31.5, lon: 34.75}
  MT: {lat: 35.91, lon: 14.43}
  MK: {lat: 42, lon: 21.43}
  ME: {lat: 42.44, lon: 19.26}
  HU: {lat: 47.5, lon: 19.04}
  SK: {lat: 48.15, lon: 17.11}
  PT: {lat: 38.72, lon: -9.13}
  ES: {lat: 40.42, lon: -3.7}
  RS: {lat: 44.8, lon: 20.47}
  HR: {lat: 45.81, lon: 15.98}
  SL: {lat: 46.05, lon: 14.51}
  AT: {lat: 48.21, lon: 16.37}
  LT: {lat: 54.9, lon: 23.9}
  RU: {lat: 55.75, lon: 37.62}
  IS: {lat: 64.14, lon: -21.9}
  IE: {lat: 53.34, lon: -6.27}
  UK: {lat: 51.51, lon: -0.13}
  "NO": {lat: 62, lon: 10}
  SE: {lat: 59.33, lon: 18.06}
  FI: {lat: 60.45, lon: 22.27}
  EE: {lat: 59.44, lon: 24.75}
  LV: {lat: 56.95, lon: 24.11}
