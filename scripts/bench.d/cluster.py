"""Several machines, on the three hosts that scripts/test-cluster makes on this one."""

import json
import subprocess
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from statistics import median

from ours import MAP, Harness
from speed import Ratio

SCRIPT = Path(__file__).resolve().parent.parent / "test-cluster"
HOSTS = ["host1", "host2", "host3"]
ROUNDS = 3
SWEEP = ["run", "compare.yaml", "--runtime", "sim", "--repeat", "32", "--on", "slurm"]
SPEED_UP = 1.7
#: Each of so many routers is linked to each of as many others, so that all links can be cut, or none.
SIDE = 12
IDLE_SECONDS = 10
#: For an engine to finish with the last lab.
SETTLING_SECONDS = 8


@dataclass
class Cost:
    """A figure that has no target."""

    what: str
    value: float
    unit: str
    met: bool = True

    def __str__(self) -> str:
        return f"{self.what:48} {self.value:8.3f} {self.unit}"


@dataclass
class Use:
    """Of a lab at rest, over all the hosts' processes."""

    up_seconds: float
    pss_mib: float
    share_of_a_core: float
    round_trip_ms: float


@contextmanager
def manager(harness: Harness) -> Iterator[tuple[Harness, Path]]:
    """Gives a harness that runs on the manager of a new cluster, and that cluster's directory."""
    cluster, wrapper = harness.scratch / "cluster", harness.scratch / "on-manager"
    line = [str(SCRIPT), "on", str(cluster), HOSTS[0], str(harness.binary)]
    wrapper.write_text(
        f"#!/usr/bin/python3\nimport os, sys\nline = {json.dumps(line)}\n"
        "os.execv(line[0], line + sys.argv[1:])\n"
    )
    wrapper.chmod(0o755)
    subprocess.run([SCRIPT, "up", cluster], check=True, stdout=subprocess.DEVNULL)
    try:
        with Harness(wrapper, harness.scratch) as remote:
            yield remote, cluster
    finally:
        subprocess.run([SCRIPT, "down", cluster], check=True)


def targets(local: Harness) -> Iterator[Ratio | Cost]:
    with manager(local) as (harness, cluster):
        yield sweep(harness)
        yield lab(harness)
        yield from costs(harness, cluster)


def sweep(harness: Harness) -> Ratio:
    """host1 and host2 have a core each."""
    one, two = [], []
    for _ in range(ROUNDS):
        one.append(timed_sweep(harness, 1, "--exclude=host1,host3"))
        two.append(timed_sweep(harness, 2, "--exclude=host3"))
    most = round(1 / SPEED_UP, 3)
    return Ratio("A sweep on two Slurm nodes / on one", median(two), median(one), "s", most)


def timed_sweep(harness: Harness, shards: int, nodes: str) -> float:
    began = time.monotonic()
    command = [str(harness.binary), *SWEEP, "--shards", str(shards), "--", nodes]
    subprocess.run(command, cwd=harness.scratch, check=True, capture_output=True)
    return time.monotonic() - began


def lab(harness: Harness) -> Ratio:
    """A first round, which is not counted, takes the image to the hosts."""
    seconds: dict[str, list[float]] = {"swarm": [], "docker": []}
    for _ in range(ROUNDS + 1):
        for runtime, times in seconds.items():
            times.append(harness.up("dnrp", runtime))
            harness.run("down")
            time.sleep(SETTLING_SECONDS)
    three, one = (median(times[1:]) for times in seconds.values())
    return Ratio(f"`up {MAP}` on three hosts / on one", three, one, "s", 2)


def costs(harness: Harness, cluster: Path) -> Iterator[Cost]:
    """Each is the difference that it makes between two labs, the median of the rounds."""
    left, right = [f"l{n}" for n in range(SIDE)], [f"r{n}" for n in range(SIDE)]
    links = [[a, b] for a in left for b in right]
    maps = {"pair": [["l0", "r0"]], "line": [["l0", b] for b in right + left[1:]], "mesh": links}
    for name, its_links in maps.items():
        text = json.dumps({"links": its_links, "prefixes": {"/p": ["r0"]}})
        (harness.scratch / f"{name}.yaml").write_text(text)

    def swarm(near: list[str], far: list[str]) -> list[str]:
        pins = [f"--pin={r}=host1" for r in near] + [f"--pin={r}=host2" for r in far]
        return ["--runtime", "swarm", "--hosts", "host1,host2", *pins]

    labs = {
        "direct": ["pair.yaml", "--runtime", "docker"],
        "small": ["pair.yaml", *swarm(["l0", "r0"], [])],
        "large": ["line.yaml", *swarm(left + right, [])],
        "whole": ["mesh.yaml", *swarm(left + right, [])],
        "cut": ["mesh.yaml", *swarm(left, right)],
    }
    rounds = [
        {name: measure(harness, cluster, flags) for name, flags in labs.items()}
        for _ in range(ROUNDS)
    ]
    parts = [
        ("An agent", "small", "direct", 2),
        ("A router with one link", "large", "small", 2 * SIDE - 2),
        ("Cutting a link", "cut", "whole", len(links)),
    ]
    for what, more, less, count in parts:
        pairs = [(uses[more], uses[less]) for uses in rounds]
        seconds = median(a.up_seconds - b.up_seconds for a, b in pairs)
        memory = median(a.pss_mib - b.pss_mib for a, b in pairs)
        load = median(a.share_of_a_core - b.share_of_a_core for a, b in pairs)
        yield Cost(f"{what}: added to `up`", seconds / count * 1000, "ms")
        yield Cost(f"{what}: memory (PSS)", memory / count, "MiB")
        yield Cost(f"{what}: at rest", load / count * 100, "% of a core")
    longer = median(uses["cut"].round_trip_ms - uses["whole"].round_trip_ms for uses in rounds)
    yield Cost("Cutting a link: added to a round trip", longer, "ms")


def measure(harness: Harness, cluster: Path, arguments: list[str]) -> Use:
    memory_before, _ = read_hosts(cluster)
    seconds = harness.timed("up", *arguments)
    time.sleep(2)
    _, began = read_hosts(cluster)
    time.sleep(IDLE_SECONDS)
    memory, ended = read_hosts(cluster)
    replies = harness.run("ping", "l0", "/p", "-c", "100", "-i", "5ms")["replies"]
    harness.run("down")
    time.sleep(SETTLING_SECONDS)
    round_trip = median(reply["round_trip_ms"] for reply in replies)
    return Use(seconds, memory - memory_before, (ended - began) / IDLE_SECONDS, round_trip)


def read_hosts(cluster: Path) -> tuple[float, float]:
    """The MiB that all their processes hold, and the processor seconds that those have used."""
    files = "cat /proc/[0-9]*/smaps_rollup /proc/[0-9]*/task/*/schedstat 2>/dev/null; true"
    kibibytes = nanoseconds = 0
    for host in HOSTS:
        command = [str(SCRIPT), "on", str(cluster), host, "sh", "-c", files]
        text = subprocess.run(command, check=True, capture_output=True, text=True).stdout
        for words in map(str.split, text.splitlines()):
            kibibytes += int(words[1]) if words[0] == "Pss:" else 0
            nanoseconds += int(words[0]) if words[0].isdigit() else 0
    return kibibytes / 1024, nanoseconds / 1e9
