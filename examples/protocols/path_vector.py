#!/usr/bin/env python3
"""Path vector: each router tells its neighbours its whole path to the nearest anchor.

No router is offered a path that already holds it, so none counts to infinity. Try it:

    harness selftest --protocol ./path_vector.py
    harness up att.yaml --protocol ./path_vector.py
"""

from icn_protocol import Entry, Prefix, Protocol, Router, run

# A distance, and the routers from the next hop to the anchor. The least offer is the best.
Offer = tuple[int, tuple[Router, ...]]


class Announce(Entry):
    prefix: Prefix
    distance: int
    # The routers after the sender. The receiver knows the sender, so that name need not travel.
    path: tuple[Router, ...]


class Withdraw(Entry):
    prefix: Prefix


class PathVector(Protocol):
    entries = (Announce, Withdraw)
    promises = ("shortest-path", "no-loop-at-rest")
    counts_operations = True

    def __init__(self) -> None:
        self.heard: dict[Prefix, dict[Router, Announce]] = {}
        self.best: dict[Prefix, Offer] = {}
        self.changed: set[Prefix] = set()
        self.newcomers: set[Router] = set()

    def on_neighbour_up(self, neighbour: Router) -> None:
        self.newcomers.add(neighbour)

    def on_neighbour_down(self, neighbour: Router) -> None:
        self.newcomers.discard(neighbour)
        self.count("prefixes", len(self.heard))
        for prefix, announcements in self.heard.items():
            if announcements.pop(neighbour, None):
                self.changed.add(prefix)

    def on_cost_change(self, neighbour: Router) -> None:
        self.count("prefixes", len(self.heard))
        self.changed.update(self.heard)

    def on_prefix(self, prefix: Prefix) -> None:
        self.changed.add(prefix)

    def on_entry(self, neighbour: Router, entry: Announce | Withdraw) -> None:
        announcements = self.heard.setdefault(entry.prefix, {})
        if isinstance(entry, Announce):
            announcements[neighbour] = entry
        else:
            announcements.pop(neighbour, None)
        self.changed.add(entry.prefix)

    def settle(self) -> None:
        told = self.neighbours.keys() - self.newcomers
        for prefix in sorted(self.changed):
            old, new = self.best.pop(prefix, None), self.choose(prefix)
            if new is not None:
                self.best[prefix] = new
            self.install(prefix, new)
            if new != old:
                self.tell(told, prefix, old, new)
        if self.newcomers:
            for prefix, offer in self.best.items():
                self.tell(self.newcomers, prefix, None, offer)
        self.changed.clear()
        self.newcomers.clear()

    def choose(self, prefix: Prefix) -> Offer | None:
        if prefix in self.anchored:
            return 0, ()
        announcements = self.heard.get(prefix, {})
        self.count("prefixes", len(announcements))
        offers = [
            (entry.distance + self.neighbours[neighbour], (neighbour, *entry.path))
            for neighbour, entry in announcements.items()
        ]
        return min(offers, default=None)

    def install(self, prefix: Prefix, offer: Offer | None) -> None:
        if offer is None:
            self.set_route(prefix, [])
        elif path := offer[1]:
            self.set_route(prefix, path[:1], distance=offer[0], anchor=path[-1])

    def tell(self, to: set[Router], prefix: Prefix, old: Offer | None, new: Offer | None) -> None:
        """Announces a path to the neighbours that are not on it, and withdraws it from the rest."""
        had = to.difference(old[1]) if old else set()
        get = to.difference(new[1]) if new else set()
        if new and get:
            self.send(get, Announce(prefix=prefix, distance=new[0], path=new[1]))
        if had - get:
            self.send(had - get, Withdraw(prefix=prefix))


if __name__ == "__main__":
    run(PathVector)
