"""How `sosgate run` takes its ports, gives them back, and explains those that it cannot have."""

import json
import signal
import socket

import pytest
import sip
from tap import Tap


def assert_marks(rig, call_id, version=4):
    phone, core = rig.udp_pair(version)
    with phone.socket, core.socket:
        invite = phone.send(phone.request("INVITE", "tel:112", call_id))
        assert core.receive() == sip.marked(invite, "urn:service:sos")


def links(rig):
    return json.loads(rig.gate.run("ip", "-details", "-json", "link", "show", "type", "veth"))


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM], ids=lambda how: how.name)
def test_a_signal_stops_it_cleanly(rig, how):
    gate = rig.start()
    assert_marks(rig, "call")
    assert [link["promiscuity"] for link in links(rig)] == [1, 1]
    assert gate.stop(how) == 0
    assert "libbpf" not in gate.stderr and "libxdp" not in gate.stderr
    assert [(link["promiscuity"], link.get("xdp")) for link in links(rig)] == [(0, None)] * 2


def test_a_mirror_port_is_read_and_sends_nothing(rig):
    gate = rig.start("--audit", "-", ports=("--access", "access"))
    tap = Tap(rig.phone)
    rig.phone.ip(f"neighbour add {rig.core.addresses[4]} lladdr 02:00:00:00:00:02 dev wire")
    phone = rig.phone.socket(socket.SOCK_DGRAM, port=5060)
    invite = sip.request("INVITE", "tel:17", "mirrored", rig.phone.addresses[4], cell=sip.IN_FRANCE)
    phone.sendto(bytes(invite.but(body=sip.sdp(2000))), (rig.core.addresses[4], 5060))
    gate.wait_until(lambda: "mirrored" in gate.stdout, "the verdict")
    assert gate.stop() == 0
    verdict = json.loads(next(line for line in gate.stdout.splitlines() if "mirrored" in line))
    assert (verdict["action"], verdict["enforced"]) == ("reject", False)
    assert tap.frames() == []


def test_observing_changes_nothing(rig):
    rig.start("--observe")
    for phone, core in (rig.udp_pair(), rig.tcp_pair()):
        for cell in (sip.AT_HOME, sip.IN_FRANCE):
            invite = phone.request("INVITE", "tel:112", cell[-16:], cell=cell).but(body=sip.sdp(2000))
            assert phone.send(invite) == core.receive()


@pytest.mark.parametrize("mtu", [1280, 3000])
def test_edits_fit_the_mtu_of_the_interfaces(rig, mtu):
    for namespace, interface in [(rig.phone, "wire"), (rig.gate, "access"), (rig.gate, "core"), (rig.core, "wire")]:
        namespace.ip(f"link set {interface} mtu {mtu}")
    rig.start()
    for phone, core in (rig.udp_pair(4), rig.udp_pair(6), rig.tcp_pair(6)):
        invite = phone.send(phone.request("INVITE", "tel:112", phone.transport).but(body=sip.sdp(7000)))
        assert core.receive() == sip.marked(invite, "urn:service:sos")


def test_a_port_that_offers_checksums_gets_to_compute_them(rig):
    rig.start(ports=("--access", "net_tap0,iface=tap-phone", "--core", "net_tap1,iface=tap-core"))
    for number, (host, interface) in enumerate([(rig.phone, "tap-phone"), (rig.core, "tap-core")], start=1):
        host.ip("link delete wire")
        rig.gate.ip(f"link set {interface} netns {host.name}")
        host.plug(interface, number)
    for version in (4, 6):
        for phone, core in (rig.udp_pair(version), rig.tcp_pair(version)):
            invite = phone.send(phone.request("INVITE", "tel:112", phone.transport))
            assert core.receive() == sip.marked(invite, "urn:service:sos")
            phone.send(phone.request("INVITE", "tel:17", f"{phone.transport}-abroad", cell=sip.IN_FRANCE))
            assert phone.receive().status == 380


@pytest.mark.parametrize("preparation, access, advice", [
    ([], "missing0", "there is no such interface"),
    ([], "ffff:ff:1f.7", "dpdk-devbind.py --status"),
    ([], "net_unheard_of0", "check the vdev's name"),
    ([], "core", "give two ports"),
    (["link set access down"], "access", "ip link set access up"),
    (["link set access mtu 9000"], "access", "ip link set access mtu 1500"),
    (["link set access mtu 1400"], "access", "differ in MTU"),
    (["link add many up numrxqueues 2 numtxqueues 2 type veth"], "many", "ethtool -L many rx 1 tx 1"),
])
def test_a_port_that_cannot_be_opened_is_explained(rig, preparation, access, advice):
    rig.gate.ip(*preparation)
    gate = rig.launch("--access", access, "--core", "core")
    assert gate.wait() == 1
    assert advice in gate.stderr
    assert "ready" not in gate.stdout


def test_without_privileges_it_says_which_it_needs(rig):
    gate = rig.launch("--access", "access", "--core", "core", wrapper=["setpriv", "--bounding-set=-all"])
    assert gate.wait() == 1
    assert "CAP_NET_RAW" in gate.stderr


def test_a_second_instance_is_refused_and_leaves_the_first_alone(rig):
    first = rig.start()
    second = rig.launch("--access", "access")
    assert second.wait() == 1
    assert f"another sosgate is using it; stop process {first.popen.pid}" in second.stderr
    assert_marks(rig, "call")
