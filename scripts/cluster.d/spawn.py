"""Usage: spawn.py DIR OFFSET_NS COMMAND...

Starts a command in DIR as the init of new namespaces, and copies its /proc/PID/stat to
DIR/init.stat. unshare(1) would do, but that it offsets clocks only by whole seconds.
"""

import ctypes
import os
import signal
import subprocess
import sys
from pathlib import Path

NAMESPACES = {
    "time": 0x00000080,
    "uts": 0x04000000,
    "ipc": 0x08000000,
    "pid": 0x20000000,
    "net": 0x40000000,
    "mount": 0x00020000,
}


def unshare() -> None:
    if ctypes.CDLL(None, use_errno=True).unshare(sum(NAMESPACES.values())) != 0:
        sys.exit(f"test-cluster: cannot make namespaces: {os.strerror(ctypes.get_errno())}")


def offset_clocks(offset_ns: int) -> None:
    seconds, nanoseconds = divmod(offset_ns, 10**9)
    lines = [f"{clock} {seconds} {nanoseconds}\n" for clock in ("monotonic", "boottime")]
    Path("/proc/self/timens_offsets").write_text("".join(lines))


def main() -> None:
    directory, offset_ns, *command = sys.argv[1:]
    # An init that was started and not recorded could never be removed. A handler, unlike SIG_IGN,
    # is not inherited.
    for number in (signal.SIGHUP, signal.SIGINT, signal.SIGQUIT, signal.SIGTERM):
        signal.signal(number, lambda *_: None)
    os.chdir(directory)
    # Opened now, since the init will mount its own over it.
    proc = os.open("/proc", os.O_RDONLY)
    unshare()
    offset_clocks(int(offset_ns))
    with open("log/init", "a") as log:
        init = subprocess.Popen(
            command, stdin=subprocess.DEVNULL, stdout=log, stderr=log, start_new_session=True
        )
    with open(os.open(f"{init.pid}/stat", os.O_RDONLY, dir_fd=proc)) as stat:
        Path("init.stat").write_text(stat.read())


if __name__ == "__main__":
    main()
