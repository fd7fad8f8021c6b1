"""What a protocol in Python costs, beside a built-in one."""

import time
from collections.abc import Iterator
from pathlib import Path
from statistics import median

from ours import MAP, Harness
from speed import CLEANUP_SECONDS, Ratio

EXAMPLE = Path(__file__).resolve().parents[2] / "examples/protocols/path_vector.py"
ROUNDS = 11
MOST = 10


def cold_start(harness: Harness) -> Iterator[Ratio]:
    """With the map's own prefixes, in rounds that alternate between the two protocols."""
    ours, theirs = str(EXAMPLE), "dnrp"
    commands: dict[str, list[float]] = {ours: [], theirs: []}
    starts: dict[str, list[float]] = {ours: [], theirs: []}
    for _ in range(ROUNDS):
        for protocol in (ours, theirs):
            time.sleep(CLEANUP_SECONDS)
            seconds = harness.timed("up", MAP, "--protocol", protocol, "--runtime", "native")
            commands[protocol].append(seconds)
            starts[protocol].append(harness.run("verify")["convergence_ms"] / 1000)
            harness.run("down")
    for what, times in [("cold start", starts), ("whole `up`", commands)]:
        medians = median(times[ours]), median(times[theirs])
        yield Ratio(f"path_vector.py / DNRP: {what}", *medians, "s", MOST)
