# The image of every router's container. The harness builds it on first use, and pulls nothing:
# the context's root/ holds the running `harness` binary and the libraries that it has loaded.
FROM scratch
COPY root/ /
ENTRYPOINT ["/harness"]
