"""Captures the frames that reach a host, and has tshark decode them."""

import contextlib
import socket
import struct
import subprocess

ETH_P_ALL = 3
SO_RCVBUFFORCE = 33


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
