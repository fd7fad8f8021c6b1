# Abilene, the Internet2 backbone
#
# Routers, coordinates and links are those of the map Abilene in the Internet Topology Zoo
# (topology-zoo.org; Knight, Nguyen, Falkner, Bowden and Roughan), licensed under CC BY 4.0
# (https://creativecommons.org/licenses/by/4.0/). They were taken from the Python package
# topohub 1.5.1 and rewritten in this format.
#
# Every link has cost 1 and no delay. --delay-from-distance gives it the delay of its length.
version: 1
name: abilene
routers: [New York, Chicago, Washington DC, Seattle, Sunnyvale, Los Angeles, Denver, Kansas City,
    Houston, Atlanta, Indianapolis]
links:
  - [New York, Chicago]
  - [New York, Washington DC]
  - [Chicago, Indianapolis]
  - [Washington DC, Atlanta]
  - [Seattle, Sunnyvale]
  - [Seattle, Denver]
  - [Sunnyvale, Los Angeles]
  - [Sunnyvale, Denver]
  - [Los Angeles, Houston]
  - [Denver, Kansas City]
  - [Kansas City, Houston]
  - [Kansas City, Indianapolis]
  - [Houston, Atlanta]
  - [Atlanta, Indianapolis]
coordinates:
  New York: {lat: 40.71, lon: -74.01}
  Chicago: {lat: 41.85, lon: -87.65}
  Washington DC: {lat: 38.9, lon: -77.04}
  Seattle: {lat: 47.61, lon: -122.33}
  Sunnyvale: {lat: 37.37, lon: -122.04}
  Los Angeles: {lat: 34.05, lon: -118.24}
  Denver: {lat: 39.74, lon: -104.98}
  Kansas City: {lat: 39.11, lon: -94.63}
  Houston: {lat: 29.76, lon: -95.36}
  Atlanta: {lat: 33.75, lon: -84.39}
  Indianapolis: {lat: 39.77, lon: -86.16}
