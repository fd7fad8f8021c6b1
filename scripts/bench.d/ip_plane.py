"""Our routers beside BIRD in the IP plane, where both write their routes into the kernel."""

import time
from collections.abc import Iterator
from statistics import median

from ours import MAP, WORKLOAD, Harness, pss_mib
from speed import CLEANUP_SECONDS, FAILURES, PROTOCOLS, Ratio

PEER = "bird-ospf"
COLD_STARTS = 3
SHARE = 0.2


def targets(harness: Harness) -> Iterator[Ratio]:
    starts = cold_starts(harness)
    peer_time, peer_memory = failures_and_memory(harness, PEER)
    for protocol in PROTOCOLS:
        seconds, memory = failures_and_memory(harness, protocol)
        name = f"{protocol} for IP"
        yield Ratio(f"{name}: cold start / BIRD's", starts[protocol], starts[PEER], "s", SHARE)
        yield Ratio(f"{name}: reconvergence / BIRD's", seconds, peer_time, "s", SHARE)
        yield Ratio(f"{name}: PSS with its init / BIRD's", memory, peer_memory, "MiB", 1)


def cold_starts(harness: Harness) -> dict[str, float]:
    """BIRD's counts from the start of its last router, and ours from that of our first."""
    experiment = harness.scratch / "ip.yaml"
    experiment.write_text(
        f"topology: {MAP}\nplane: ip\nprotocols: [{', '.join([*PROTOCOLS, PEER])}]\n"
        f"workload: {{anchors: 30, prefixes: 1200, replicas: 3}}\n"
        f"repeat: {COLD_STARTS}\ntimeout: 2min\n"
    )
    seconds: dict[str, list[float]] = {}
    for row in harness.run("run", str(experiment), "--runtime", "native")["rows"]:
        field = "settle_ms" if row["protocol"] == PEER else "convergence_ms"
        seconds.setdefault(row["protocol"], []).append(row[field] / 1000)
    return {protocol: median(times) for protocol, times in seconds.items()}


def failures_and_memory(harness: Harness, protocol: str) -> tuple[float, float]:
    """The median seconds to reconverge, and the MiB for each router. BIRD's leave out its agent."""
    time.sleep(CLEANUP_SECONDS)
    harness.run("up", MAP, "--plane", "ip", "-p", protocol, "--runtime", "native", *WORKLOAD)
    network, pids = harness.network(), harness.pids()
    routers = len(network.names)
    memory = pss_mib(pids[:routers] if protocol == PEER else pids) / routers
    times = harness.reconvergence(network, network.core_links(FAILURES))
    harness.run("down")
    return median(times), memory
