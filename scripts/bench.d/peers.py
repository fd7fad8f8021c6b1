"""What the harness is measured against: bare namespaces, Mininet and idle Docker containers."""

import http.client
import json
import os
import socket
import subprocess
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ours import Network

HERE = Path(__file__).parent

# Mininet's fixLimits would change the host's sysctls.
MININET = """
import json, sys, time
import mininet.net
mininet.net.fixLimits = lambda: None
routers, links = json.load(sys.stdin)
began = time.monotonic()
net = mininet.net.Mininet(controller=None, build=False)
hosts = [net.addHost(f"h{n}") for n in range(routers)]
for a, b in links:
    net.addLink(hosts[a], hosts[b])
net.build()
built = time.monotonic()
net.stop()
print(json.dumps([built - began, time.monotonic() - built]))
"""


@contextmanager
def namespaces(network: Network, scratch: Path) -> Iterator[tuple[list[int], float]]:
    """A pid in each router's namespace, and the time to make and wire them. Link n is `ln` at both ends."""
    floor = scratch / "floor"
    if not floor.exists():
        subprocess.run(["rustc", "--edition", "2024", "-O", HERE / "floor.rs", "-o", floor], check=True)
    began = time.monotonic()
    with subprocess.Popen([floor, str(len(network.names))], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as idle:
        pids = [int(idle.stdout.readline()) for _ in network.names]
        batch = "".join(
            f"link add l{n} index {1000 + 2 * n} netns {pids[a]} type veth "
            f"peer name l{n} index {1001 + 2 * n} netns {pids[b]}\n"
            for n, (a, b) in enumerate(network.links)
        )
        subprocess.run(["ip", "-batch", "-"], input=batch, text=True, check=True)
        yield pids, time.monotonic() - began


def mininet(network: Network) -> tuple[float, float]:
    """The seconds to bring up, and to take down, the same graph with no routing."""
    graph = json.dumps([len(network.names), network.links])
    command = ["unshare", "--net", "/usr/bin/python3", "-c", MININET]
    up, down = json.loads(subprocess.run(command, input=graph, text=True, check=True, stdout=subprocess.PIPE).stdout)
    return up, down


def engine(method: str, path: str, body: object = None) -> Any:
    connection = http.client.HTTPConnection("engine")
    connection.sock = socket.socket(socket.AF_UNIX)
    connection.sock.connect(os.environ.get("DOCKER_HOST", "unix:///var/run/docker.sock").removeprefix("unix://"))
    connection.request(method, path, body and json.dumps(body), {"Content-Type": "application/json"})
    response = connection.getresponse()
    text = response.read()
    connection.close()
    if response.status >= 400:
        raise RuntimeError(f"Docker: {text!r}")
    return json.loads(text) if text else None


def idle_containers(count: int, image: str) -> float:
    """The seconds to start containers that have no network and only wait for input, eight at a time."""
    made: list[str] = []

    def start(_: int) -> None:
        body = {"Image": image, "Cmd": ["analyze", "-"], "OpenStdin": True, "NetworkDisabled": True}
        made.append(container := engine("POST", "/containers/create", body)["Id"])
        engine("POST", f"/containers/{container}/start")

    try:
        began = time.monotonic()
        with ThreadPoolExecutor(8) as pool:
            list(pool.map(start, range(count)))
        return time.monotonic() - began
    finally:
        with ThreadPoolExecutor(8) as pool:
            list(pool.map(lambda container: engine("DELETE", f"/containers/{container}?force=true"), made))
