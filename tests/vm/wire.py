"""The two cables of a pair of the guest's NICs, each to a host in a network namespace of its own."""

import contextlib
import uuid

import frames
from rig import Namespace, Rig
from tap import Cable

EXPERIMENTAL = b"\x88\xb5"  # The EtherType that IEEE 802 keeps for tests.


def probe():
    return frames.CORE_MAC + frames.PHONE_MAC + EXPERIMENTAL + uuid.uuid4().bytes * 4


def move_tap(source, name, host):
    source.ip(f"link set {name} netns {host.name}")
    host.ip(f"link set {name} name wire", "link set wire up", f"address add {host.addresses[4]}/24 dev wire",
            f"address add {host.addresses[6]}/64 dev wire nodad")


class Wire(Rig):
    """phone [wire] -- [access] the guest [core] -- [wire] core. The hosts keep their default offloads."""

    def __init__(self, name, slot, prefix, folder, cleanup):
        self.name, self.slots = name, (slot, slot + 1)
        self.addresses = [f"0000:00:{each:02x}.0" for each in self.slots]
        self.interfaces = [f"enp0s{each}" for each in self.slots]
        self.is_pci = "kernel" not in name and name != "hosts"
        self.ports = self.addresses if self.is_pci else self.interfaces
        self.phone, self.core = (Namespace(f"{prefix}-{name}-{role}", folder, cleanup) for role in ("phone", "core"))

    def take_taps(self, box):
        for number, (host, slot) in enumerate(zip((self.phone, self.core), self.slots), start=1):
            host.addresses = {4: f"198.51.100.{number}", 6: f"2001:db8::{number}"}
            move_tap(box, f"t{slot}", host)

    @contextlib.contextmanager
    def cables(self):
        ends = Cable(self.phone), Cable(self.core)
        with ends[0].socket, ends[1].socket:
            yield ends

    def is_forwarding(self):
        with self.cables() as (phone, core):
            return phone.send(probe()) in core.arrivals(1) and core.send(probe()) in phone.arrivals(1)
