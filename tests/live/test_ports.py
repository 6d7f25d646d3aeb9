"""How `sosgate run` takes its ports, gives them back, and explains those that it cannot have."""

import json
import re
import signal
import socket
import time
from datetime import datetime
from pathlib import Path

import frames
import pytest
import sip
from rig import wait_for
from tap import Cable, Tap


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
    assert "libbpf" not in gate.stderr
    rig.gate.run(rig.binary, "detach")
    assert [link["promiscuity"] for link in links(rig)] == [0, 0]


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


def test_a_mirror_leaves_the_host_its_own_traffic(rig):
    rig.bypass()
    gate = rig.start("--audit", "-", ports=("--access", "wire"), host=rig.core)
    for phone, core in (rig.udp_pair(), rig.tcp_pair(6)):
        assert phone.send(phone.request("INVITE", "tel:112", f"over-{phone.transport}")) == core.receive()
        gate.wait_until(lambda: f"over-{phone.transport}" in gate.stdout, "the verdict")


def test_observing_changes_nothing(rig):
    rig.start("--observe")
    for phone, core in (rig.udp_pair(), rig.tcp_pair()):
        for cell in (sip.AT_HOME, sip.IN_FRANCE):
            invite = phone.request("INVITE", "tel:112", cell[-16:], cell=cell).but(body=sip.sdp(2000))
            assert phone.send(invite) == core.receive()


@pytest.mark.parametrize("mtu", [1280, 9000])
def test_edits_fit_the_mtu_of_the_interfaces(rig, mtu):
    for namespace, interface in [(rig.phone, "wire"), (rig.gate, "access"), (rig.gate, "core"), (rig.core, "wire")]:
        namespace.ip(f"link set {interface} mtu {mtu}")
    rig.start()
    for phone, core in (rig.udp_pair(4), rig.udp_pair(6), rig.tcp_pair(6)):
        invite = phone.send(phone.request("INVITE", "tel:112", phone.transport).but(body=sip.sdp(7000)))
        assert core.receive() == sip.marked(invite, "urn:service:sos")


def test_edits_on_tap_vdevs_have_right_checksums(rig):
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
    ([], "lo", "give it to --on"),
    (["link set access mtu 1400"], "access", "differ in MTU"),
    (["address add 192.0.2.1/24 dev core"], "access", "this host's address 192.0.2.1"),
])
def test_a_port_that_cannot_be_opened_is_explained(rig, preparation, access, advice):
    rig.gate.ip(*preparation)
    gate = rig.launch("--access", access, "--core", "core")
    assert gate.wait() == 1
    assert advice in gate.stderr
    assert "ready" not in gate.stdout
    doctor = rig.gate.spawn(rig.binary, "doctor", "--config", "rig.toml", "--access", access, "--core", "core")
    assert doctor.wait() == 1
    assert advice in doctor.stdout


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


def test_checksums_that_the_senders_left_unfinished_leave_finished(rig):
    rig.start()
    rig.gate.run("ethtool", "-K", "core", "tx", "off")  # The frames must be whole before they reach the veth.
    tap = Tap(rig.core)
    for phone, core in (rig.udp_pair(4), rig.udp_pair(6), rig.tcp_pair(4), rig.tcp_pair(6)):
        size = 100 if phone.transport == "UDP" else 20_000
        assert phone.send(phone.request("INVITE", "tel:+4312345", "call").but(body=sip.sdp(size))) == core.receive()
    decoded = tap.decode("udp.checksum.status", "tcp.checksum.status", "frame.len")
    assert {each[f"{kind}.checksum.status"] for each in decoded for kind in ("udp", "tcp")} == {"", "1"}
    assert max(int(each["frame.len"]) for each in decoded) == 1514


def test_a_damaged_checksum_stays_as_it_is_even_if_it_looks_unfinished(rig):
    rig.start()
    ip = frames.Ip("198.51.100.21", "198.51.100.22")
    sound = ip.udp(sip.request("INVITE", "tel:112", "damaged", ip.source)).payload
    unfinished = 0xffff - frames.checksum(ip.pseudo_header(frames.UDP, len(sound)))
    sender, receiver = Cable(rig.phone), Cable(rig.core)
    for field in (0x1234, unfinished):
        damaged = ip.carrying(frames.UDP, sound[:6] + field.to_bytes(2) + sound[8:])
        assert sender.send(frames.ethernet(damaged)) in receiver.arrivals()


def test_an_interface_with_many_queues_and_an_xdp_program_needs_no_preparation(rig):
    (program,) = Path("/usr/lib").glob("*/bpf/xdpdump_xdp.o")
    rig.phone.ip("link delete wire")
    rig.gate.ip(f"link add access up numrxqueues 8 numtxqueues 8 type veth peer name wire numrxqueues 8 numtxqueues 8 "
                f"netns {rig.phone.name}", f"link set access xdpgeneric object {program} section xdp")
    rig.phone.plug("wire", 1)
    gate = rig.start()
    assert_marks(rig, "call")
    assert "warning" not in gate.stderr


def test_af_xdp_is_still_at_hand_as_a_vdev(rig):
    for host in (rig.phone, rig.core):
        host.run("ethtool", "-K", "wire", "tx", "off")
    rig.start(ports=("--access", "net_af_xdp0,iface=access", "--core", "net_af_xdp1,iface=core"))
    assert_marks(rig, "call")


def test_an_interface_goes_with_a_port_of_dpdks(rig):
    rig.start(ports=("--access", "access", "--core", "net_tap0,iface=tap-core"))
    rig.core.ip("link delete wire")
    rig.gate.ip(f"link set tap-core netns {rig.core.name}")
    rig.core.plug("tap-core", 2)
    assert_marks(rig, "call")


def test_an_idle_worker_sleeps(rig):
    threads = Path(f"/proc/{rig.start().popen.pid}/task")
    (worker,) = (name.parent for name in threads.glob("*/comm") if name.read_text() == "worker-0\n")
    wait_for(lambda: int(re.search(r"\nvoluntary_ctxt_switches:\s*(\d+)", (worker / "status").read_text())[1]) > 200,
             "it to go to sleep again and again")


def test_records_follow_a_step_of_the_system_clock_and_timers_do_not(rig, monkeypatch):
    (library,) = Path("/usr/lib").glob("*/faketime/libfaketimeMT.so.1")
    step = rig.folder / "step"
    step.write_text("+0")
    with monkeypatch.context() as changed:
        changed.setenv("LD_PRELOAD", str(library))
        changed.setenv("FAKETIME_TIMESTAMP_FILE", str(step))
        changed.setenv("FAKETIME_NO_CACHE", "1")
        changed.setenv("FAKETIME_DONT_FAKE_MONOTONIC", "1")
        gate = rig.start("--audit", "-")
    for days in (0, 30, -30):
        (rig.folder / "next").write_text(f"{days:+}d")
        (rig.folder / "next").replace(step)
        before = time.time()
        assert_marks(rig, f"day{days}")
        line = gate.wait_until(lambda: re.search(f'.*"day{days}".*\n', gate.stdout), "the verdict")[0]
        recorded = datetime.fromisoformat(json.loads(line)["time"]).timestamp() - days * 86400
        assert before - 1 <= recorded <= time.time() + 1
    assert '"event":"call"' not in gate.stdout, "a call has timed out"
