"""BIRD's OSPFv3 on the same graph, with a stub network for each replica."""

import ctypes
import select
import socket
import subprocess
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from ours import Network, pss_mib
from peers import namespaces

CLONE_NEWNET = 0x4000_0000
RTMGRP_IPV6_ROUTE = 0x400
#: Longer than BIRD's one-second tick, and than the five seconds between two versions of an LSA.
QUIET = 6.0

CONFIG = """
router id {identity};
protocol device {{}}
protocol kernel {{ ipv6 {{ export all; }}; }}
protocol ospf v3 {{ ipv6; area 0 {{ {stubs} interface "l*" {{ type ptp; hello 1; dead 4; cost 1; }}; }}; }}
"""


@contextmanager
def inside(pid: int) -> Iterator[None]:
    libc = ctypes.CDLL(None, use_errno=True)

    def enter(namespace: int) -> None:
        if libc.setns(namespace, CLONE_NEWNET) != 0:
            raise OSError(ctypes.get_errno(), "setns")

    with open("/proc/self/ns/net") as home, open(f"/proc/{pid}/ns/net") as there:
        enter(there.fileno())
        try:
            yield
        finally:
            enter(home.fileno())


def last_change(watchers: dict[int, socket.socket], poller: select.epoll) -> float:
    """When the last route changed in any router's kernel table."""
    last = time.monotonic()
    while ready := poller.poll(QUIET):
        last = time.monotonic()
        for descriptor, _ in ready:
            try:
                while watchers[descriptor].recv(1 << 16):
                    pass
            except OSError:
                pass
    return last


def measure(network: Network, failures: list[int], scratch: Path) -> tuple[list[float], float]:
    """The seconds to reconverge after each link loses its carrier, and the MiB of PSS for each router."""
    with ExitStack() as stack:
        pids, _ = stack.enter_context(namespaces(network, scratch))
        watchers, poller, birds = {}, select.epoll(), []
        for router, pid in enumerate(pids):
            stubs = " ".join(f"stubnet fd00:{n:x}::/64;" for n in network.anchored[router])
            config = scratch / f"bird{router}.conf"
            config.write_text(CONFIG.format(identity=router + 1, stubs=stubs))
            with inside(pid):
                Path("/proc/sys/net/ipv6/conf/all/forwarding").write_text("1")
                batch = "".join(f"link set l{n} up\n" for n, link in enumerate(network.links) if router in link)
                subprocess.run(["ip", "-batch", "-"], input=batch, text=True, check=True)
                watcher = stack.enter_context(socket.socket(socket.AF_NETLINK, socket.SOCK_RAW | socket.SOCK_NONBLOCK))
                watcher.bind((0, RTMGRP_IPV6_ROUTE))
                watchers[watcher.fileno()] = watcher
                poller.register(watcher, select.EPOLLIN)
                command = ["bird", "-f", "-c", config, "-s", scratch / f"bird{router}.ctl"]
                birds.append(stack.enter_context(subprocess.Popen(command, stderr=subprocess.DEVNULL)))
                stack.callback(birds[-1].kill)
        last_change(watchers, poller)
        check_complete(network, pids)
        memory = pss_mib([bird.pid for bird in birds]) / len(birds)
        times = []
        for link in failures:
            for state in ["down", "up"]:
                with inside(pids[network.links[link][0]]):
                    subprocess.run(["ip", "link", "set", f"l{link}", state], check=True)
                began = time.monotonic()
                ended = last_change(watchers, poller)
                times += [ended - began] * (state == "down")
        return times, memory


def check_complete(network: Network, pids: list[int]) -> None:
    prefixes = {n for own in network.anchored for n in own}
    for router, pid in enumerate(pids):
        lines = Path(f"/proc/{pid}/net/ipv6_route").read_text().splitlines()
        routes = {line[:8] for line in lines if line.startswith("fd00")}
        if len(routes) < len(prefixes) - len(network.anchored[router]):
            raise RuntimeError(f"BIRD at router {router} has only {len(routes)} routes")
