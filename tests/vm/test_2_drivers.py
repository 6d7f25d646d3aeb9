"""Each kind of frame on each driver."""

import itertools
import json

import calls
import frames
import pytest
import sip
from guest import until
from tap import LACP, TAGS
from wire import move_tap

# Neither host has these addresses, so neither answers.
IP = frames.Ip("198.51.100.21", "198.51.100.22")
SENT_BY = f"{IP.source}:5060"


@pytest.fixture(scope="module", params=["e1000e", "vmxnet3", "virtio", "virtio-two-workers", "kernel", "kernel-e1000e"])
def wire(guest, request):
    wire = guest.wires[request.param.removesuffix("-two-workers")]
    if wire.name != "virtio":
        guest.prepare(wire)
    # QEMU's vmxnet3 puts each frame in one buffer, which must be large enough. The others chain buffers.
    guest.serve(wire, "workers.count = 2" if wire.name != request.param else "",
                mtu=9000 if wire.name == "vmxnet3" else 1500)
    return wire


def datagrams(cable, tags=b""):
    """The whole UDP datagrams between those two addresses. Taking them apart checks every checksum."""
    ours = (frame for frame in cable.arrivals() if frame[12:14 + len(tags)] == tags + b"\x08\x00")
    packets = (frames.split_link(frame)[1] for frame in ours)
    return frames.reassemble(each for each in packets if each.source in (IP.source, IP.destination))


def check_frames(wire, tags=b"", body_size=100):
    with wire.cables() as (access, core):
        def dial(uri, **details):
            request = calls.invite(uri, SENT_BY, body_size=body_size, **details)
            return request, access.send(frames.ethernet(IP.udp(request), tags))
        assert dial("tel:+4312345")[1] in core.arrivals()
        request, _ = dial("tel:133")
        assert sip.Message.parse(next(datagrams(core, tags)).content) == sip.marked(request, sip.POLICE, sip.ECSCF)
        dial("tel:17", cell=sip.IN_FRANCE)
        assert sip.Message.parse(next(datagrams(access, tags)).content).status == 380


@pytest.mark.parametrize("version", [4, 6])
def test_udp_whole_and_in_fragments(wire, version):
    pcscf, core = wire.udp_pair(version)
    for body_size in (100, 3000):
        calls.check_all(pcscf, core, body_size=body_size)


@pytest.mark.parametrize("version", [4, 6])
def test_tcp(wire, version):
    pcscf, core = wire.tcp_pair(version)
    for body_size in (100, 6000):
        calls.check_all(pcscf, core, body_size=body_size)


def test_checksums_are_finished_when_frames_leave(wire):
    check_frames(wire)
    # A host would accept a frame whose checksum was left to the hardware, so this looks at what the hosts sent.
    with wire.cables() as (_, cable):
        for pcscf, core in (wire.udp_pair(), wire.tcp_pair()):
            calls.check_passed(pcscf, core)
        packets = [frames.split_link(frame)[1] for frame in cable.arrivals(0) if frame[12:14] == b"\x08\x00"]
    assert {each.protocol for each in packets if each.protocol in (frames.UDP, frames.TCP) and each.content} == {
        frames.UDP, frames.TCP}


@pytest.mark.parametrize("tags", TAGS)
def test_vlan(wire, tags):
    check_frames(wire, TAGS[tags])


def test_lacp_crosses_both_ways(wire):
    with wire.cables() as ends:
        for sender, receiver in itertools.permutations(ends):
            assert sender.send(LACP) in receiver.arrivals()


def test_jumbo_frames_cross_and_are_classified(wire):
    if not wire.is_pci:
        pytest.skip("a kernel interface has its own MTU")
    for host in (wire.phone, wire.core):
        host.ip("link set wire mtu 9000")
        host.cleanup.callback(host.ip, "link set wire mtu 1500")
    check_frames(wire, body_size=8000)


def test_every_worker_takes_part_in_many_flows(guest, wire):
    with wire.cables() as (access, core):
        for number in range(32, 64):
            source = frames.Ip(f"198.51.100.{number}", IP.destination)
            request = calls.invite("tel:133", f"{source.source}:5060", body_size=number % 2 * 3000)
            for packet in source.udp(request).fragments():
                access.send(frames.ethernet(packet))
            packets = (frames.split_link(frame)[1] for frame in core.arrivals() if frame[12:14] == b"\x08\x00")
            arrived = next(frames.reassemble(each for each in packets if each.source == source.source))
            assert sip.Message.parse(arrived.content).uri == sip.POLICE
    workers = guest.ctl("status")["workers"]
    assert all(worker["frames_received"] > 0 for worker in workers), workers


def test_the_operators_selftest_passes(guest, wire, binary, tmp_path):
    tester, mtu = wire.phone, 9000 if wire.is_pci else 1500
    wire.core.ip("link set wire down", "link set wire name far", f"link set far netns {tester.name}")
    try:
        tester.ip(f"link set wire mtu {mtu}", f"link set far mtu {mtu} up")
        (tmp_path / "policy.toml").write_text(sip.policy("mw"))
        selftest = tester.spawn(binary.with_name("sosgate-load"), "--selftest", "--access", "wire", "--core", "far",
                                "--policy", tmp_path / "policy.toml", "--timeout", 20, "--json")
        status = selftest.popen.wait(300)
        assert selftest.stdout, selftest.stderr
        result = json.loads(selftest.stdout)
        assert ([check for check in result["checks"] if check["result"] == "fail"], status) == ([], 0)
        assert result["passed"] > 0 and (result["skipped"] == 0) == wire.is_pci
    finally:
        tester.ip("link set wire mtu 1500", "link set far mtu 1500")
        move_tap(tester, "far", wire.core)


@pytest.mark.parametrize("pulled", ["access", "core"])
def test_a_pulled_cable_shows_and_calls_go_on_once_it_is_back(guest, wire, pulled):
    if wire.name == "kernel-e1000e":
        pytest.skip("under its kernel driver, QEMU's e1000e keeps its link")
    side = ["access", "core"].index(pulled)
    guest.set_link(wire.slots[side], False)
    try:
        until(lambda: guest.get("/readyz") == (503, f"port {wire.ports[side]} has no link"), "the node to notice")
        assert guest.metric(f'port_up{{port="{pulled}"}}') == 0
        if not wire.is_pci:
            until(lambda: guest.run(f"cat /sys/class/net/{wire.ports[1 - side]}/operstate") == "down",
                  "the other link to follow")
    finally:
        guest.set_link(wire.slots[side], True)
    until(lambda: guest.get("/readyz")[0] == 200, "both links to be back")
    guest.await_forwarding(wire)
    check_frames(wire)
