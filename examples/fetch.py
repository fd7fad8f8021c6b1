"""Fetches what publish.py serves: harness exec ROUTER -- python3 fetch.py /files/notes > copy"""

import asyncio
import sys

from ndn.appv2 import NDNApp, pass_all
from ndn.encoding import Component, Name
from ndn.types import InterestNack, InterestTimeout

TRIES = 50

if len(sys.argv) != 2:
    sys.exit(__doc__)
prefix = Name.from_str(sys.argv[1])
app = NDNApp()
lost = {"Nacks": 0, "timeouts": 0}
finished = False


async def fetch(number):
    """Asks again after a loss, which is how a consumer rides out a change of routes."""
    for _ in range(TRIES):
        try:
            name = prefix + [Component.from_segment(number)]
            _, content, context = await app.express(name, pass_all, lifetime=1000)
            return content or b"", Component.to_number(context["meta_info"].final_block_id)
        except InterestNack:
            lost["Nacks"] += 1
            await asyncio.sleep(0.1)
        except InterestTimeout:
            lost["timeouts"] += 1
    raise TimeoutError(f"segment {number} did not come in {TRIES} tries")


async def main():
    global finished
    try:
        number = last = 0
        while number <= last:
            content, last = await fetch(number)
            sys.stdout.buffer.write(content)
            number += 1
        finished = True
        print(f"{number} segments; {lost['Nacks']} Nacks, {lost['timeouts']} timeouts", file=sys.stderr)
    except TimeoutError as error:
        print(error, file=sys.stderr)
    finally:
        app.shutdown()


app.run_forever(after_start=main())
sys.exit(0 if finished else 1)
