"""A P-CSCF's host on each kind of interface. The guest of ./dev vm runs this too, without pytest."""

import contextlib
import sys
import tempfile
from pathlib import Path

import sip
from rig import Rig

# What makes the interface `device` on top of `wire`.
STACKED = {
    "bridge": ["link add device type bridge", "link set wire master device"],
    "macvlan": ["link add device link wire type macvlan"],
    "bond": ["link set wire down", "link add device type bond mode active-backup", "link set wire master device"],
    "vlan": ["link add device link wire type vlan id 100"],
}
LOOPBACKS = {"lo": ({4: "127.0.0.1", 6: "::1"}, {4: "127.0.0.2", 6: "2001:db8::2"}),
             "lo-with-own-addresses": ({4: "198.51.100.1", 6: "2001:db8::1"}, {4: "198.51.100.2", 6: "2001:db8::2"})}


def set_up(rig, kind):
    """Returns the interface on which to run."""
    if kind in LOOPBACKS:
        for host, addresses in zip((rig.phone, rig.core), LOOPBACKS[kind]):
            host.name, host.addresses = rig.gate.name, addresses
        rig.gate.ip(*(f"address replace {each} dev lo" for host in LOOPBACKS[kind] for each in host.values()))
        return "lo"
    rig.bypass()
    if kind == "veth":
        return "wire"
    for number, host in enumerate([rig.phone, rig.core][:1 + (kind == "vlan")], start=1):
        host.ip("address flush dev wire scope global", *STACKED[kind])
        host.plug("device", number)
    return "device"


def check_every_edit(rig):
    for version in (4, 6):
        for pcscf, core in (rig.udp_pair(version), rig.tcp_pair(version)):
            for size in (100, 6000):
                def dial(uri, **details):
                    request = pcscf.request("INVITE", uri, f"{uri[4:]}-{pcscf.transport}{version}-{size}", **details)
                    return pcscf.send(request.but(body=sip.sdp(size)))
                invite = dial("tel:133")
                assert core.receive() == sip.marked(invite, sip.POLICE, sip.ECSCF)
                invite, answer = dial("tel:17", cell=sip.IN_FRANCE), pcscf.receive()
                assert answer.status == 380
                pcscf.send(invite.companion("ACK", answer))
                assert dial("tel:+4312345") == core.receive()
                assert core.send(invite.response(486, Call_ID="other")) == pcscf.receive()
            pcscf.socket.close()
            core.socket.close()


def settings_of(host):
    """All that sosgate promises to leave as it is. The kernel is still making up its mind on link-local addresses."""
    lines = host.ip("address show scope global", "route show table all").splitlines()
    offloads = [host.run("ethtool", "-k", name) for name in ("lo", "wire") if f": {name}" in host.run("ip", "link")]
    return offloads + [line for line in lines if "    inet" in line or (" dev " in line and "fe80::" not in line)]


def check_kind(rig, kind):
    interface = set_up(rig, kind)
    before, filters = settings_of(rig.phone), rig.phone.run("tc", "qdisc")
    gate = rig.start(policy=sip.untimed("mw"), **rig.on_phone(interface))
    check_every_edit(rig)
    assert settings_of(rig.phone) == before
    assert gate.stop() == 0 and "warning" not in gate.stderr, gate.stderr
    pcscf, core = rig.udp_pair()
    assert pcscf.send(pcscf.request("INVITE", "tel:133", "unread")) == core.receive()
    assert rig.phone.run(rig.binary, "detach") == f"detached from {interface}\n"
    assert rig.phone.run("tc", "qdisc") == filters


def check_ipsec(rig):
    """In tunnel mode a packet passes the interface twice, and its second time in clear."""
    rig.bypass()
    for host, other in [(rig.phone, rig.core), (rig.core, rig.phone)]:
        for direction, source, destination in [("out", host, other), ("in", other, host)]:
            ends = f"src {source.addresses[4]} dst {destination.addresses[4]}"
            host.ip(f"xfrm state add {ends} proto esp spi 7000 mode tunnel enc cbc(aes) 0x{'17' * 16}",
                    f"xfrm policy add {ends} dir {direction} tmpl {ends} proto esp mode tunnel")
    rig.start(policy=sip.untimed("mw"), **rig.on_phone())
    for pcscf, core in (rig.udp_pair(), rig.tcp_pair()):
        invite = pcscf.send(pcscf.request("INVITE", "tel:133", "encrypted"))
        assert core.receive() == invite and core.send(invite.response(200)) == pcscf.receive()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, contextlib.ExitStack() as cleanup:
        rig = Rig("/usr/bin/sosgate", Path(folder), cleanup)
        check_ipsec(rig) if sys.argv[1] == "ipsec" else check_kind(rig, sys.argv[1])
