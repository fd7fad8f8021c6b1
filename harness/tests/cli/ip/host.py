"""Ordinary sockets, for the tests of the IP plane. Each role reads orders and prints lines."""

import os
import socket
import sys
import threading

PORT = 5000


def family(address):
    return socket.AF_INET6 if ":" in address else socket.AF_INET


def serve():
    """Tells each TCP client the name of this router."""
    listener = socket.create_server(("", PORT), family=socket.AF_INET6, dualstack_ipv6=True)
    print("ready", flush=True)
    while True:
        with listener.accept()[0] as client:
            client.sendall(os.environ["ROUTER"].encode())


def ask(address):
    with socket.create_connection((address, PORT), timeout=60) as server:
        print(server.recv(100).decode())


def join(group):
    """Prints each datagram of the group, until its input ends."""
    member = socket.socket(family(group), socket.SOCK_DGRAM)
    member.bind(("", PORT))
    request = socket.inet_pton(family(group), group) + bytes(4)
    if family(group) == socket.AF_INET:
        member.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, request)
    else:
        member.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_JOIN_GROUP, request)

    def listen():
        while True:
            print(member.recv(9000).decode().strip(), flush=True)

    print("ready", flush=True)
    threading.Thread(target=listen, daemon=True).start()
    sys.stdin.read()


def send(group, *messages):
    """Each message is written as its hop limit, a colon and its text. It needs three frames."""
    source = socket.socket(family(group), socket.SOCK_DGRAM)
    for message in messages:
        limit, text = message.split(":")
        if family(group) == socket.AF_INET:
            source.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_TTL, int(limit))
        else:
            source.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_MULTICAST_HOPS, int(limit))
        source.sendto(text.encode().ljust(3000), (group, PORT))


def report(*messages):
    """Sends IGMP as it is written, in hexadecimal."""
    raw = socket.socket(socket.AF_INET, socket.SOCK_RAW, socket.IPPROTO_IGMP)
    for message in messages:
        raw.sendto(bytes.fromhex(message), ("224.0.0.22", 0))


if __name__ == "__main__":
    {"serve": serve, "ask": ask, "join": join, "send": send, "report": report}[sys.argv[1]](
        *sys.argv[2:]
    )
