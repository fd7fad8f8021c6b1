"""Serves a file in segments: harness exec ROUTER -- python3 publish.py /files/notes notes.txt"""

import sys
from pathlib import Path

from ndn.appv2 import NDNApp
from ndn.encoding import Component, Name
from ndn.security import DigestSha256Signer

SEGMENT_BYTES = 8000

if len(sys.argv) != 3:
    sys.exit(__doc__)
prefix, content = Name.from_str(sys.argv[1]), Path(sys.argv[2]).read_bytes()
segments = [content[at : at + SEGMENT_BYTES] for at in range(0, len(content) or 1, SEGMENT_BYTES)]
last = Component.from_segment(len(segments) - 1)
app = NDNApp()


@app.route(prefix)
def serve(name, _parameters, reply, _context):
    if len(name) != len(prefix) + 1 or Component.get_type(name[-1]) != Component.TYPE_SEGMENT:
        return
    number = Component.to_number(name[-1])
    if number < len(segments):
        signer = DigestSha256Signer()
        reply(app.make_data(name, segments[number], signer, final_block_id=last))


app.run_forever()
