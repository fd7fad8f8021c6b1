#!/usr/bin/env python3
"""Turns the runs of claims.sh into the tables of docs/claims.md.

    scripts/claims.py DIR    reduce the runs in DIR to results/reference/*.csv, and print the tables
    scripts/claims.py        print the tables from the CSV files as they are

The events of one trial share its placement, so they are not independent. Each trial therefore
gives one sample, the mean of its events of a kind, and every interval is over trials.
"""

import csv
import json
import math
import sys
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from statistics import fmean, stdev
from typing import Any

REFERENCE = Path(__file__).resolve().parent.parent / "results" / "reference"
MAPS = ["att", "public"]
REPLICAS = range(1, 6)
COUNTS = ["packets", "entries", "bytes"]
KEYS = ["map", "runtime", "protocol", "point", "step", "repetition"]
ROUTING = [*COUNTS, "operations", "stored_anchors"]
TREES = ["tree_entries", "signalling_routers", "tree_routers", "tree_state", "expected", "missed"]
FIGURES = {
    "paper-lscr": ROUTING,
    "paper-dnrp": ROUTING,
    "paper-dcr": [*COUNTS, "routers", "interests", "satisfied"],
    "paper-dcr-periodic": [*COUNTS, "routers"],
    "multipath-loops": ["interests", "satisfied", "looped_interests", "stretch"],
    "multicast": [*COUNTS, *TREES, "duplicates", "repair_ms"],
    "paper-trees": TREES,
}


def reduce_run(directory: Path) -> Iterator[tuple[str, dict[str, Any]]]:
    """Yields the experiment's name and a line, for each trial and kind of step."""
    name, map_name, runtime = directory.name.split(".")
    results = json.loads((directory / "results.json").read_text())
    if not results["complete"]:
        sys.exit(f"{directory} is not complete; finish it with harness run --resume")
    anchors = ""
    if name.startswith("paper-trees-"):
        name, anchors = name.rsplit("-", 1)
    groups = defaultdict(list)
    for row in results["rows"]:
        point = " ".join([*row["sweep"].values(), anchors]).strip()
        step = row["label"].split(" #")[0]
        key = (map_name, runtime, row["protocol"], point, step, row["repetition"])
        groups[key].append({**row, **row.get("traffic", {}), **row.get("multicast", {})})
    for key, rows in groups.items():
        line = dict(zip(KEYS, key), events=len(rows))
        line["unverified"] = sum(row["converged"] is False for row in rows)
        line["flags"] = " ".join(sorted({flag for row in rows for flag in row["flags"]}))
        for figure in FIGURES[name]:
            values = [row[figure] for row in rows if row.get(figure) is not None]
            line[figure] = f"{round(fmean(values), 3):.12g}" if values else ""
        yield name, line


def read(path: Path) -> list[dict[str, str]]:
    with open(path, newline="") as file:
        return list(csv.DictReader(file))


def store(runs: Path) -> None:
    """Keeps the stored lines of a map on which an experiment was not run again."""
    lines = defaultdict(list)
    for results in sorted(runs.glob("*.*.*/results.json")):
        for name, line in reduce_run(results.parent):
            lines[name].append(line)
    if not lines:
        sys.exit(f"{runs} holds no run of claims.sh")
    for name, rows in lines.items():
        path, maps = REFERENCE / f"{name}.csv", {row["map"] for row in rows}
        if path.exists():
            rows += [line for line in read(path) if line["map"] not in maps]
        rows.sort(key=lambda row: row["map"])
        with open(path, "w", newline="") as file:
            writer = csv.DictWriter(file, rows[0], lineterminator="\n")
            writer.writeheader()
            writer.writerows(rows)


class Data:
    def __init__(self, name: str, runtime: str) -> None:
        self.lines = [line for line in read(REFERENCE / f"{name}.csv") if line["runtime"] == runtime]
        unverified = sum(int(line["unverified"]) for line in self.lines)
        events = sum(int(line["events"]) for line in self.lines)
        flags = sorted({flag for line in self.lines for flag in line["flags"].split()})
        print(f"\n## {name}, {runtime}: {unverified} of {events} steps unverified; flags {flags}")

    def __call__(self, figure: str, **where: object) -> list[float]:
        """One value for each repetition, in their order."""
        lines = [line for line in self.lines if all(line[k] == str(v) for k, v in where.items())]
        lines.sort(key=lambda line: int(line["repetition"]))
        return [float(line[figure]) for line in lines]


def critical_t(freedom: int) -> float:
    """Of Student's t at 95%, by integrating its density."""
    scale = math.exp(math.lgamma((freedom + 1) / 2) - math.lgamma(freedom / 2))
    scale /= math.sqrt(freedom * math.pi)
    t, area, step = 0.0, 0.0, 1e-3
    while area < 0.475:
        area += step * scale * (1 + (t + step / 2) ** 2 / freedom) ** (-(freedom + 1) / 2)
        t += step
    return t


def margin(values: list[float]) -> float:
    return critical_t(len(values) - 1) * stdev(values) / math.sqrt(len(values))


def shown(mean: float, half: float) -> str:
    places = 0 if mean >= 100 or mean == 0 else 1 if mean >= 10 else 2 if mean >= 0.1 else 3
    if half < 1e-9:
        return f"{round(mean, places):,.{places if mean % 1 else 0}f}"
    return f"{mean:,.{places}f} ± {half:,.{places}f}"


def estimate(values: list[float]) -> str:
    return shown(fmean(values), margin(values)) if len(values) > 1 else "–"


def ratio(ours: list[float], theirs: list[float]) -> str:
    """The ratio of the means of paired samples, with its interval by the delta method."""
    if len(ours) < 2:
        return "–"
    value = fmean(ours) / fmean(theirs)
    residuals = [a - value * b for a, b in zip(ours, theirs, strict=True)]
    half = margin(residuals) / fmean(theirs)
    return f"**{shown(value, half)}**" if value + half < 1 else shown(value, half)


def table(header: list[Any], rows: list[list[Any]]) -> None:
    print()
    for cells in [header, ["---"] * len(header), *rows]:
        print("| " + " | ".join(map(str, cells)) + " |")


def against_ils(protocol: str) -> None:
    data, figures = Data(f"paper-{protocol}", "native"), [*COUNTS, "operations"]
    events = {"prefix-add": "Addition", "prefix-del": "Deletion", "link-down": "Failure",
              "link-up": "Recovery", "start": "Cold start"}

    def both(figure: str, **where: object) -> list[list[float]]:
        return [data(figure, protocol=p, **where) for p in (protocol, "ils")]

    if protocol == "lscr":
        table(["Anchors stored for each prefix, by replicas", *REPLICAS], [
            [f"`{p}`, {m}", *(
                estimate(data("stored_anchors", map=m, protocol=p, step="start", point=r))
                for r in REPLICAS
            )]
            for p in (protocol, "ils") for m in MAPS
        ])
    table(["Event", "Replicas", *(f"{m}: {f}" for m in MAPS for f in figures)], [
        [title if r == 1 else "", r,
         *(ratio(*both(f, map=m, point=r, step=step)) for m in MAPS for f in figures)]
        for step, title in events.items() for r in REPLICAS
    ])


def copies(name: str, runtime: str, protocols: list[str], cumulative: bool) -> None:
    data, shares = Data(name, runtime), ["10%", "20%", "40%"]

    def per_router(figure: str, steps: list[str], **where: object) -> str:
        totals = map(sum, zip(*(data(figure, step=step, **where) for step in steps)))
        return estimate([t / n for t, n in zip(totals, data("routers", step="start", **where))])

    spans = [shares[0 if cumulative else n : n + 1] for n in range(3)]
    table(["For each router", "Protocol", *(f"{m}: {s}" for m in MAPS for s in shares)], [
        [f, f"`{p}`", *(per_router(f, steps, map=m, protocol=p) for m in MAPS for steps in spans)]
        for f in COUNTS for p in protocols
    ])


def loops() -> None:
    data = Data("multipath-loops", "native")

    def cells(**where: object) -> list[str]:
        sent, *others = (data(f, step="at rest", **where) for f in FIGURES["multipath-loops"])
        per_100 = [estimate([100 * n / s for n, s in zip(counts, sent)]) for counts in others[:2]]
        return [f"{sum(sent):,.0f}", *per_100, estimate(others[2])]

    table(["Map", "Protocol", "Interests", "Delivered %", "Loops per 100", "Stretch"], [
        [m, f"`{p}`", *cells(map=m, protocol=p)] for m in MAPS for p in ["dcr", "dnrp", "lscr", "ils", "nlsr"]
    ])


def multicast() -> None:
    data, modes = Data("multicast", "native"), ["sim", "rim", "per-source"]
    wanted = [("start", f) for f in [*COUNTS, *TREES[:4]]]
    wanted += [("root fails", f) for f in [*COUNTS, "repair_ms"]]
    wanted += [(s, f) for s in ["at rest", "root fails", "repaired"] for f in ["expected", "missed", "duplicates"]]
    table(["Step", "Figure", *(f"{m}: {mode}" for m in MAPS for mode in modes)], [
        [s, f"`{f}`", *(estimate(data(f, map=m, point=mode, step=s)) for m in MAPS for mode in modes)]
        for s, f in wanted
    ])


def share(hits: list[float]) -> str:
    """With Wilson's 95% interval."""
    n, p, z = len(hits), fmean(hits), 1.96
    centre, half = p + z * z / (2 * n), z * math.sqrt(p * (1 - p) / n + z * z / (4 * n * n))
    low, high = (abs(centre + sign * half) / (1 + z * z / n) for sign in (-1, 1))
    return f"{p:.0%} ({100 * low:.0f}–{100 * high:.0f})"


def trees() -> None:
    data = Data("paper-trees", "sim")

    def cells(map_name: str, anchors: int, tree: str) -> list[str]:
        def of(figure: str, step: str = "start", tree: str = tree) -> list[float]:
            return data(figure, map=map_name, point=f"{tree} {anchors}", step=step)

        # A refused trial runs on through several periods, so its counts are not of one election.
        accepted = [not refused for refused in of("unverified", tree="scoped")]
        costs = [estimate([v for v, ok in zip(of(f), accepted) if ok]) for f in TREES[:3]]
        missed = [count > 0 for count in of("missed", "root sends")]
        return [*costs, share(of("unverified")), share(missed)]

    table(["Map", "Anchors", "Tree", "Entries", "Routers that signal", "On the tree", "Refused", "Misses an anchor"], [
        [m, n, tree, *cells(m, n, tree)] for m in MAPS for n in (2, 5, 20) for tree in ("complete", "scoped")
    ])


def main() -> None:
    if len(sys.argv) > 2 or sys.argv[1:] in (["-h"], ["--help"]):
        sys.exit(__doc__)
    if sys.argv[1:]:
        store(Path(sys.argv[1]))
    against_ils("lscr")
    against_ils("dnrp")
    copies("paper-dcr", "native", ["dcr", "ils", "nlsr"], cumulative=True)
    copies("paper-dcr-periodic", "sim", ["dcr", "nlsr"], cumulative=False)
    loops()
    multicast()
    trees()


if __name__ == "__main__":
    main()
