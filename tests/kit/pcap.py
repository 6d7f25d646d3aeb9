"""Writes and reads capture files, whose records are pairs of a time in seconds and a frame."""

import struct

ETHERNET, RAW_IP, LINUX_COOKED, LINUX_COOKED_V2 = 1, 101, 113, 276
EPOCH = 1_700_000_000


def microseconds(time):
    return round((EPOCH + time) * 1e6)


def classic(records, link=ETHERNET, snap=262144):
    return struct.pack("<IHH4I", 0xa1b2c3d4, 2, 4, 0, 0, snap, link) + b"".join(
        struct.pack("<4I", *divmod(microseconds(time), 10**6), len(frame[:snap]), len(frame)) + frame[:snap]
        for time, frame in records)


def next_generation(records, link=ETHERNET):
    def block(kind, body):
        size = struct.pack("<I", 12 + len(body) + -len(body) % 4)
        return struct.pack("<I", kind) + size + body + bytes(-len(body) % 4) + size

    opening = block(0x0a0d0d0a, struct.pack("<IHHq", 0x1a2b3c4d, 1, 0, -1)) + block(1, struct.pack("<HHI", link, 0, 0))
    return opening + b"".join(
        block(6, struct.pack("<5I", 0, *divmod(microseconds(time), 1 << 32), len(frame), len(frame)) + frame)
        for time, frame in records)


def read(data):
    """The records of a classic file."""
    at = 24
    while at < len(data):
        seconds, fraction, size, _ = struct.unpack_from("<4I", data, at)
        yield seconds - EPOCH + fraction / 1e6, data[at + 16:at + 16 + size]
        at += 16 + size
