"""Checks each packet in the arguments with python-ndn's decoder, then prints packets of its own."""

import hashlib
import sys

from ndn import encoding as enc
from ndn.app_support.nfd_mgmt import ControlParameters
from ndn.encoding.ndnlp_v2 import make_network_nack, parse_lp_packet_v2
from ndn.security import DigestSha256Signer


def sha256(parts):
    return hashlib.sha256(b"".join(parts)).digest()


interest, data, nack, command = map(bytes.fromhex, sys.argv[1:])

name, options, parameters, pointers = enc.parse_interest(interest)
assert enc.Name.to_str(name[:2]) == "/a/b" and parameters == b"asked"
assert (options.can_be_prefix, options.must_be_fresh) == (True, True)
assert (options.nonce, options.lifetime, options.hop_limit) == (0x01020304, 70_000, 9)
assert sha256(pointers.digest_covered_part) == pointers.digest_value_buf

name, meta, content, pointers = enc.parse_data(data)
assert (enc.Name.to_str(name), meta.freshness_period, content) == ("/a/b", 300, b"x" * 300)
assert sha256(pointers.signature_covered_part) == pointers.signature_value_buf

envelope = parse_lp_packet_v2(nack)
assert (envelope.nack.nack_reason, envelope.pit_token, envelope.fragment) == (100, b"tk", interest)

name = enc.parse_interest(command)[0]
fields = ControlParameters.parse(enc.Component.get_value(name[4])).cp
assert enc.Name.to_str(name[:4]) == "/localhost/mgmp/join/source"
assert (enc.Name.to_str(fields.name), fields.expiration_period) == ("/icm/sim/g", 5000)

interest = enc.make_interest("/a/b", options, b"asked")
data = enc.make_data("/a/b", enc.MetaInfo(freshness_period=300), b"x" * 300, DigestSha256Signer())
for packet in interest, data, make_network_nack(interest, 50):
    print(packet.hex())
