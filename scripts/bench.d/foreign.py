"""What the harness costs a foreign router: the relay's accuracy and speed, and memory."""

import json
import os
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from statistics import median, quantiles

from ours import MAP, WORKLOAD, Harness, pss_mib
from speed import Ratio

DATAGRAMS = str(Path(__file__).with_name("datagrams.py"))
#: The address of b on the link of PAIR.
FAR_END = "198.19.0.2"
PAIR = "links: [[a, b]]"
DELAYS_MS = [1, 5, 20, 100]
SAMPLES = 1000
SAMPLE_PAUSE = 0.002
PAYLOAD_BYTES = 1472
FRAME_BITS = 1514 * 8
#: In Mbit/s: what the relay must carry, and what is offered to it.
NEEDED = 100
OFFERED = 120
LOAD_SECONDS = 3
LOAD_ROUNDS = 5


def targets(harness: Harness) -> Iterator[Ratio]:
    os.environ["HARNESS_SHAPER"] = "relay"
    yield from relay(harness)
    for runtime in ("native", "docker"):
        yield memory(harness, runtime)


def relay(harness: Harness) -> Iterator[Ratio]:
    (harness.scratch / "pair.yaml").write_text(PAIR)
    harness.run("up", "pair.yaml", "--protocol", "bird-ospf", "--runtime", "native")
    for delay in DELAYS_MS:
        harness.run("link", "set", "a", "b", "--delay", f"{delay}ms")
        errors = [abs(row["delay_ms"] - delay) for row in measure(harness, SAMPLES, SAMPLE_PAUSE)]
        allowed = max(0.1 * delay, 0.5)
        for what, error in [("median", median(errors)), ("99th", quantiles(errors, n=100)[98])]:
            yield Ratio(f"relay at {delay} ms: {what} error / allowed", error, allowed, "ms", 1)
    harness.run("link", "set", "a", "b", "--delay", "5ms")
    pause = FRAME_BITS / (OFFERED * 1e6)
    rates = []
    for _ in range(LOAD_ROUNDS):
        rows = measure(harness, int(LOAD_SECONDS / pause), pause)
        rates.append((len(rows) - 1) * FRAME_BITS / rows[-1]["at_ms"] / 1e3)
    yield Ratio(f"relay: needed / carried of {OFFERED}", NEEDED, median(rates), "Mbit/s", 1)
    harness.run("down")


def measure(harness: Harness, count: int, pause: float) -> list[dict[str, float]]:
    def at(router: str, *arguments: str) -> subprocess.Popen[bytes]:
        command = [str(harness.binary), "exec", router, "--", sys.executable, DATAGRAMS, *arguments]
        environment = os.environ | {"HARNESS_STATE_DIR": str(harness.scratch / "state")}
        return subprocess.Popen(
            command, cwd=harness.scratch, env=environment, stdout=subprocess.PIPE
        )

    ready = harness.scratch / "listening"
    ready.unlink(missing_ok=True)
    receiver = at("b", "receive", ready.name)
    while not ready.exists() and receiver.poll() is None:
        time.sleep(0.01)
    at("a", "send", FAR_END, str(count), str(PAYLOAD_BYTES), str(pause)).wait()
    rows: list[dict[str, float]] = json.loads(receiver.communicate()[0])
    return rows


def memory(harness: Harness, runtime: str) -> Ratio:
    """Of each container's init and agent, with the relay at work on every link."""
    impaired = harness.scratch / "impaired.yaml"
    plain = subprocess.check_output([harness.binary, "topo", "convert", MAP], text=True)
    impaired.write_text(plain + "defaults: {delay: 1ms}\n")
    harness.run("up", impaired.name, "--protocol", "bird-ospf", "--runtime", runtime, *WORKLOAD)
    birds = [router["pid"] for router in harness.run("status")["labs"][0]["routers"]]
    agents = [parent(pid) for pid in birds]
    mebibytes = pss_mib(agents + [parent(pid) for pid in agents]) / len(birds)
    harness.run("down")
    return Ratio(f"{runtime}: memory beside each BIRD / allowed", mebibytes, 1, "MiB", 1)


def parent(pid: int) -> int:
    return int(Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[1])
