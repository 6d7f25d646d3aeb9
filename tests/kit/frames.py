"""Builds frames layer by layer, and takes apart those that leave sosgate, checking every length and checksum."""

import ipaddress
import itertools
import struct
from dataclasses import dataclass, replace

TCP, UDP, FRAGMENT, ESP, AH, SCTP = 6, 17, 44, 50, 51, 132
HOP_BY_HOP, ROUTING, DESTINATION_OPTIONS = 0, 43, 60
SYN, ACK = 0x02, 0x10
PHONE_MAC, CORE_MAC = bytes.fromhex("020000000001"), bytes.fromhex("020000000002")
identifications = itertools.count(1)


def checksum(data):
    """RFC 1071. It is 0 over bytes that hold their right checksum."""
    return -int.from_bytes(data + bytes(len(data) % 2)) % 0xffff


def with_checksum(data, at, covered=b""):
    return data[:at] + (checksum(covered + data) or 0xffff).to_bytes(2) + data[at + 2:]


@dataclass(frozen=True)
class Ip:
    """An IP packet. `options` are IPv4's, or the chain of IPv6 extension headers as (type, content) pairs."""
    source: str
    destination: str
    protocol: int = UDP
    payload: bytes = b""
    dscp: int = 0
    ecn: int = 0
    options: bytes | tuple = b""
    fragment: tuple = ()  # Identification, offset, and whether more follow.

    @property
    def version(self):
        return 6 if ":" in self.source else 4

    @property
    def addresses(self):
        return b"".join(ipaddress.ip_address(each).packed for each in (self.source, self.destination))

    def pseudo_header(self, protocol, size):
        return self.addresses + struct.pack("!HH", protocol, size)

    def reversed(self):
        return Ip(self.destination, self.source)

    def carrying(self, protocol, payload):
        return replace(self, protocol=protocol, payload=bytes(payload))

    def udp(self, payload, ports=(5060, 5060)):
        size = 8 + len(bytes(payload))
        datagram = struct.pack("!4H", *ports, size, 0) + bytes(payload)
        return self.carrying(UDP, with_checksum(datagram, 6, self.pseudo_header(UDP, size)))

    def tcp(self, payload, seq, ack, ports=(40000, 5060), flags=ACK):
        options = struct.pack("!BBH", 2, 4, 1400) if flags & SYN else b""
        header = struct.pack("!HHIIBBHHH", *ports, seq, ack, (20 + len(options)) << 2, flags, 65535, 0, 0) + options
        segment = header + bytes(payload)
        return self.carrying(TCP, with_checksum(segment, 16, self.pseudo_header(TCP, len(segment))))

    def esp(self, icv_size=12):
        """This packet under transport-mode ESP with NULL encryption (RFC 4303, RFC 2410)."""
        padding = bytes(range(1, 1 + -(len(self.payload) + 2) % 4))
        trailer = padding + bytes([len(padding), self.protocol])
        return self.carrying(ESP, struct.pack("!II", 0x1000, 1) + self.payload + trailer + b"\xa5" * icv_size)

    def ip_in_ip(self, inner):
        return self.carrying(4 if inner.version == 4 else 41, inner)

    def gtp(self, inner, extensions=0):
        """A G-PDU with this many extension headers (TS 29.281 5)."""
        chain = b"\0\0\0" + b"\x85\x01\x10\x05" * extensions + b"\0" if extensions else b""
        content = chain + bytes(inner)
        header = struct.pack("!BBHI", 0x34 if extensions else 0x30, 255, len(content), 7)
        return self.udp(header + content, (2152, 2152))

    def fragments(self, size=1232):
        identification = next(identifications) & 0xffff
        return [replace(self, payload=self.payload[at:at + size],
                        fragment=(identification, at, at + size < len(self.payload)))
                for at in range(0, len(self.payload), size)] if len(self.payload) > size else [self]

    def __bytes__(self):
        identification, offset, more = self.fragment or (0, 0, False)
        traffic_class = self.dscp << 2 | self.ecn
        if self.version == 4:
            size = 20 + len(self.options)
            header = struct.pack("!BBHHHBBH", 0x40 | size // 4, traffic_class, size + len(self.payload), identification,
                                 more << 13 | offset // 8, 61, self.protocol, 0)
            return with_checksum(header + self.addresses + self.options, 10) + self.payload
        chain = list(self.options)
        if self.fragment:
            chain.append((FRAGMENT, struct.pack("!HI", offset | more, identification)))
        protocol, rest = self.protocol, self.payload
        for kind, content in reversed(chain):
            protocol, rest = kind, bytes([protocol, len(content) // 8]) + content + rest
        return struct.pack("!IHBB", 6 << 28 | traffic_class << 20, len(rest), protocol, 61) + self.addresses + rest

    @classmethod
    def parse(cls, data):
        if data[0] >> 4 == 4:
            start = (data[0] & 15) * 4
            _, traffic_class, size, identification, place, _, protocol = struct.unpack_from("!BBHHHBB", data)
            assert size == len(data) and checksum(data[:start]) == 0
            addresses, options = (data[12:16], data[16:20]), data[20:start]
            fragment = (identification, (place & 0x1fff) * 8, bool(place & 0x2000)) if place & 0x3fff else ()
        else:
            first, size, protocol = struct.unpack_from("!IHB", data)
            assert size == len(data) - 40
            traffic_class, addresses = first >> 20 & 255, (data[8:24], data[24:40])
            start, options, fragment = 40, (), ()
            while protocol in (HOP_BY_HOP, ROUTING, DESTINATION_OPTIONS, FRAGMENT) and not fragment:
                content = data[start + 2:start + 8 + data[start + 1] * 8]
                if protocol == FRAGMENT:
                    place, identification = struct.unpack("!HI", content)
                    fragment = (identification, place & ~7, bool(place & 1))
                else:
                    options += ((protocol, content),)
                protocol, start = data[start], start + 2 + len(content)
        source, destination = (str(ipaddress.ip_address(each)) for each in addresses)
        return cls(source, destination, protocol, data[start:], traffic_class >> 2, traffic_class & 3, options or b"",
                   fragment)

    @property
    def ports(self):
        return struct.unpack_from("!HH", self.payload)

    @property
    def content(self):
        """What its UDP or TCP carries."""
        assert checksum(self.pseudo_header(self.protocol, len(self.payload)) + self.payload) == 0
        if self.protocol == TCP:
            return self.payload[(self.payload[12] >> 4) * 4:]
        assert int.from_bytes(self.payload[4:6]) == len(self.payload)
        return self.payload[8:]


def ether_type(packet):
    return b"\x08\x00" if packet.version == 4 else b"\x86\xdd"


def ethernet(packet, tags=b""):
    return CORE_MAC + PHONE_MAC + tags + ether_type(packet) + bytes(packet)


def split_link(frame):
    """The addresses and tags, and the IP packet."""
    at = 12
    while frame[at:at + 2] not in (b"\x08\x00", b"\x86\xdd"):
        at += 4
    return frame[:at], Ip.parse(frame[at + 2:])


def reassemble(packets):
    """The whole datagrams among these packets, in the order in which they are completed."""
    partial = {}
    for packet in packets:
        if not packet.fragment:
            yield packet
            continue
        key = (packet.addresses, packet.fragment[0])
        partial.setdefault(key, {})[packet.fragment[1]] = packet
        pieces = [piece for _, piece in sorted(partial[key].items())]
        payload = b"".join(piece.payload for piece in pieces)
        if pieces[-1].fragment[1:] == (len(payload) - len(pieces[-1].payload), False):
            assert len({piece.dscp for piece in pieces}) == 1
            del partial[key]
            yield replace(pieces[0], payload=payload, fragment=())
