"""A producer and a consumer on either of python-ndn's APIs, which the first argument names."""

import asyncio
import hashlib
import itertools
import sys

from ndn import app as old, appv2 as new
from ndn.encoding import Component, MetaInfo, Name, make_data
from ndn.security import DigestSha256Signer, KeychainDigest
from ndn.types import InterestNack, InterestTimeout

SEGMENTS = 150
api, command, prefix, *rest = sys.argv[1:]
app = new.NDNApp() if api == "appv2" else old.NDNApp(keychain=KeychainDigest())


def packet(name, label):
    """A segment fills a packet to the last byte. Any other name gets the producer's label."""
    if Component.get_type(name[-1]) != Component.TYPE_SEGMENT:
        return make_data(name, MetaInfo(), label, DigestSha256Signer())
    meta = MetaInfo(final_block_id=Component.from_segment(SEGMENTS - 1))
    filler = hashlib.shake_128(Name.to_bytes(name)).digest(9000)
    excess = len(make_data(name, meta, filler, DigestSha256Signer())) - 8800
    return make_data(name, meta, filler[:-excess], DigestSha256Signer())


async def produce(label):
    label = label.encode()
    if api == "appv2":
        app.attach_handler(prefix, lambda name, _, reply, __: reply(packet(name, label)))
        assert await app.register(prefix)
    else:
        assert await app.register(prefix, lambda name, *_: app.put_raw_packet(packet(name, label)))
    print("registered", flush=True)
    # A line withdraws the prefix, and the end of the input ends the program.
    while await asyncio.to_thread(sys.stdin.readline):
        assert await app.unregister(prefix)
        print("unregistered", flush=True)


async def express(name, lifetime=60_000):
    if api == "appv2":
        _, content, context = await app.express(name, new.pass_all, lifetime=lifetime)
        return bytes(content), bytes(context["raw_packet"])
    _, _, content, raw = await app.express_interest(name, lifetime=lifetime, need_raw_packet=True)
    return bytes(content), bytes(raw)


async def get():
    try:
        print((await express(prefix))[0].decode())
    except InterestNack as nack:
        print("nack", nack.reason)


async def segments():
    total = 0
    for first in range(0, SEGMENTS, 10):
        names = [Name.from_str(f"{prefix}/seg={number}") for number in range(first, first + 10)]
        for name, (_, raw) in zip(names, await asyncio.gather(*map(express, names))):
            assert raw == packet(name, b"")
            total += len(raw)
    print(total)


async def insist(number):
    """Asks for one segment until it comes."""
    name = Name.from_str(f"{prefix}/seg={number}")
    while True:
        try:
            assert (await express(name, lifetime=1000))[1] == packet(name, b"")
            return
        except (InterestNack, InterestTimeout):
            pass


async def steady():
    """Fetches new segments until the input ends, and then ten more."""
    numbers = itertools.count()
    await insist(next(numbers))
    print("fetching", flush=True)
    ended = asyncio.create_task(asyncio.to_thread(sys.stdin.read))
    while not ended.done():
        await insist(next(numbers))
    for number in itertools.islice(numbers, 10):
        await express(f"{prefix}/seg={number}")
    print("done")


async def main():
    try:
        await {"produce": produce, "get": get, "segments": segments, "steady": steady}[command](*rest)
    finally:
        app.shutdown()


app.run_forever(after_start=main())
