"""Sends and captures whole frames at a host, and has tshark decode them."""

import contextlib
import socket
import struct
import subprocess
import time

import frames
from rig import PATIENCE

ETH_P_ALL, SOL_PACKET, PACKET_AUXDATA, SO_RCVBUFFORCE = 3, 263, 8, 33
TP_STATUS_CSUMNOTREADY, TP_STATUS_VLAN_VALID = 1 << 3, 1 << 4
TAGS = {"vlan": bytes.fromhex("8100a064"), "qinq": bytes.fromhex("88a800c881000064")}
# An LACPDU (IEEE 802.1AX 6.4.2), to the address of the slow protocols, which a bridge would keep.
LACP = (bytes.fromhex("0180c2000002") + frames.PHONE_MAC + bytes.fromhex("880901010114") + bytes(range(18))
        + bytes.fromhex("0214") + bytes(18) + bytes.fromhex("0310") + bytes(66))


def with_offloaded_checksum(frame):
    """A virtual wire passes a request for checksum offload on. This does what a NIC does with one."""
    packet = frames.split_link(frame)[1]
    field = 6 if packet.protocol == frames.UDP else 16
    return frame[:-len(packet.payload)] + frames.with_checksum(packet.payload, field)


class Cable:
    """Sends and receives whole frames at a host's interface."""

    def __init__(self, host, interface="wire"):
        with host.entered():
            self.socket = host.cleanup.enter_context(socket.socket(socket.AF_PACKET, socket.SOCK_RAW, 0))
        self.socket.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, 1 << 24)
        self.socket.setsockopt(SOL_PACKET, PACKET_AUXDATA, 1)
        self.socket.bind((interface, ETH_P_ALL))

    def send(self, frame):
        self.socket.send(frame)
        return frame

    def arrivals(self, patience=PATIENCE):
        """The frames that arrive, until the time is up. The kernel takes off a VLAN tag, and this puts it back."""
        deadline = time.monotonic() + patience
        with contextlib.suppress(TimeoutError, BlockingIOError):
            while True:
                self.socket.settimeout(max(0, deadline - time.monotonic()))
                frame, ((*_, details),), _, (_, _, kind, *_) = self.socket.recvmsg(65536, 64)
                status, *_, tag, tag_type = struct.unpack("3I4H", details)
                if kind != socket.PACKET_OUTGOING:
                    frame = with_offloaded_checksum(frame) if status & TP_STATUS_CSUMNOTREADY else frame
                    tagged = struct.pack("!HH", tag_type, tag) if status & TP_STATUS_VLAN_VALID else b""
                    yield frame[:12] + tagged + frame[12:]


class Tap:
    def __init__(self, host, interface="wire"):
        self.path = host.folder / f"{host.name}.pcap"
        with host.entered():
            self.socket = host.cleanup.enter_context(socket.socket(socket.AF_PACKET, socket.SOCK_RAW, 0))
            self.socket.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, 1 << 24)
            self.socket.bind((interface, ETH_P_ALL))
        self.socket.setblocking(False)
        self.received = []

    def frames(self):
        """All that has arrived so far. What the host itself sent is left out."""
        with contextlib.suppress(BlockingIOError):
            while True:
                frame, (_, _, kind, *_) = self.socket.recvfrom(65536)
                if kind != socket.PACKET_OUTGOING:
                    self.received.append(frame)
        return self.received

    def decode(self, *fields):
        """For each frame, these fields as tshark gives them, with every checksum verified."""
        records = (struct.pack("<4I", 0, at, len(frame), len(frame)) + frame for at, frame in enumerate(self.frames()))
        self.path.write_bytes(struct.pack("<IHH4I", 0xa1b2c3d4, 2, 4, 0, 0, 65535, 1) + b"".join(records))
        command = ["tshark", "-n", "-r", self.path, "-T", "fields", *(f"-e{field}" for field in fields),
                   *(f"-o{layer}.check_checksum:TRUE" for layer in ("ip", "udp", "tcp"))]
        lines = subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()
        return [dict(zip(fields, line.split("\t"))) for line in lines]
