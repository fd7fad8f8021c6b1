"""Sends datagrams that carry their time, and tells how long each took. Both ends share one clock.

python3 datagrams.py receive FILE                    makes FILE once it listens, and prints JSON
python3 datagrams.py send ADDRESS COUNT BYTES PAUSE  with PAUSE in seconds
"""

import json
import socket
import struct
import sys
import time
from pathlib import Path

PORT = 7000
SO_TIMESTAMPNS = 35
BUFFER_BYTES = 4 << 20
#: In seconds: the wait for more, once the sender has said that it is done.
LAST_WAIT = 1.0
DONE = Path("sent")
STAMP = struct.Struct("q")
TIMESPEC = struct.Struct("qq")


def receive(ready: Path) -> None:
    """The kernel stamps each arrival, so a slow receiver adds nothing to a delay."""
    listener = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    listener.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, BUFFER_BYTES)
    listener.setsockopt(socket.SOL_SOCKET, SO_TIMESTAMPNS, 1)
    listener.bind(("", PORT))
    listener.settimeout(LAST_WAIT)
    DONE.unlink(missing_ok=True)
    ready.touch()
    arrivals: list[tuple[int, int]] = []
    while True:
        is_done = DONE.exists()
        try:
            while True:
                payload, control, _, _ = listener.recvmsg(STAMP.size, 64)
                seconds, nanos = TIMESPEC.unpack(control[0][2])
                arrivals.append((seconds * 10**9 + nanos, STAMP.unpack(payload)[0]))
        except TimeoutError:
            if is_done:
                break
    first = arrivals[0][0] if arrivals else 0
    rows = [{"at_ms": (at - first) / 1e6, "delay_ms": (at - sent) / 1e6} for at, sent in arrivals]
    print(json.dumps(rows))


def send(address: str, count: int, size: int, pause: float) -> None:
    sender = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    began = time.monotonic()
    for number in range(count):
        if (early := began + number * pause - time.monotonic()) > 0:
            time.sleep(early)
        sender.sendto(STAMP.pack(time.time_ns()).ljust(size), (address, PORT))
    DONE.touch()


if __name__ == "__main__":
    if sys.argv[1] == "receive":
        receive(Path(sys.argv[2]))
    else:
        send(sys.argv[2], int(sys.argv[3]), int(sys.argv[4]), float(sys.argv[5]))
