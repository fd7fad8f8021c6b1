#!/usr/bin/env python3
"""Plain distance vector, with no split horizon: the protocol that counts to infinity.

When the last anchor of a prefix goes, the routers take each other's old distances for ways to it,
and count up until they reach `infinity`. count-to-infinity.yaml shows that beside DNRP.
Over a slow link each stale distance starts the count again. That can outlast the limits of
`selftest`, as it does with `--seed 77`.
"""

from icn_protocol import Entry, Option, Prefix, Protocol, Router, run


class Update(Entry):
    prefix: Prefix
    # None says that the prefix is unreachable.
    distance: int | None


class DistanceVector(Protocol):
    entries = (Update,)
    promises = ("shortest-path",)
    counts_operations = True
    infinity = Option(256, "The least distance that counts as unreachable")

    def __init__(self) -> None:
        self.heard: dict[Prefix, dict[Router, int]] = {}
        self.distances: dict[Prefix, int] = {}
        self.changed: set[Prefix] = set()

    def on_neighbour_up(self, neighbour: Router) -> None:
        for prefix, distance in self.distances.items():
            self.send(neighbour, Update(prefix=prefix, distance=distance))

    def on_neighbour_down(self, neighbour: Router) -> None:
        self.count("prefixes", len(self.heard))
        for prefix, reports in self.heard.items():
            if reports.pop(neighbour, None) is not None:
                self.changed.add(prefix)

    def on_cost_change(self, neighbour: Router) -> None:
        self.count("prefixes", len(self.heard))
        self.changed.update(self.heard)

    def on_prefix(self, prefix: Prefix) -> None:
        self.changed.add(prefix)

    def on_entry(self, neighbour: Router, entry: Update) -> None:
        reports = self.heard.setdefault(entry.prefix, {})
        if entry.distance is None:
            reports.pop(neighbour, None)
        else:
            reports[neighbour] = entry.distance
        self.changed.add(entry.prefix)

    def settle(self) -> None:
        for prefix in sorted(self.changed):
            old, new = self.distances.pop(prefix, None), self.route(prefix)
            if new is not None:
                self.distances[prefix] = new
            if new != old:
                self.send(self.neighbours, Update(prefix=prefix, distance=new))
        self.changed.clear()

    def route(self, prefix: Prefix) -> int | None:
        """Sets the route, and gives its distance."""
        if prefix in self.anchored:
            return 0
        reports = self.heard.get(prefix, {})
        self.count("prefixes", len(reports))
        offers = [(theirs + self.neighbours[name], name) for name, theirs in reports.items()]
        distance, next_hop = min(offers, default=(self.infinity, ""))
        if distance >= self.infinity:
            self.set_route(prefix, [])
            return None
        self.set_route(prefix, [next_hop], distance=distance)
        return distance

    def stored(self) -> tuple[int, int]:
        return 0, sum(len(reports) for reports in self.heard.values())


if __name__ == "__main__":
    run(DistanceVector)
