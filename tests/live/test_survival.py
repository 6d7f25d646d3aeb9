"""Edited TCP connections across a restart of `sosgate run`, and traffic while a link or the disk is out."""

import contextlib
import select
import signal
import socket
import subprocess
from pathlib import Path

import pytest
import sip
from node import Node
from rig import wait_for

STOPS = pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGTERM], ids=lambda how: how.name)
DEAFNESS = "table inet deaf { chain input { type filter hook input priority 0; meta l4proto tcp counter drop; }; }"


def mark_and_redirect(phone, core, name):
    """Edits both directions, and ends on plain messages that acknowledge every edit."""
    invite = phone.send(phone.request("INVITE", "tel:112", f"{name}-marked"))
    assert core.receive() == sip.marked(invite, "urn:service:sos")
    invite = phone.send(phone.request("INVITE", "tel:17", f"{name}-redirected", cell=sip.IN_FRANCE))
    redirect = phone.receive()
    assert redirect.status == 380
    phone.send(invite.companion("ACK", redirect))
    for index in range(2):
        options = phone.send(phone.request("OPTIONS", f"sip:{sip.DOMAIN}", f"{name}-{index}"))
        assert core.receive() == options
        assert core.send(options.response(200)) == phone.receive()


def deafen(host):
    host.run("nft", "-f", "-", stdin=DEAFNESS)


def has_missed_a_packet(host):
    return "packets 0 " not in host.run("nft", "list table inet deaf")


def segments_sent(host):
    with host.entered():
        lines = Path("/proc/thread-self/net/snmp").read_text().splitlines()
    counts = dict(zip(*(line.split() for line in lines if line.startswith("Tcp:"))))
    return int(counts["OutSegs"]) + int(counts["RetransSegs"])


@pytest.fixture
def disk(privileges, tmp_path):
    """A file system of the test's own."""
    image, folder = tmp_path / "disk.img", tmp_path / "disk"
    folder.mkdir()
    subprocess.run(["mkfs.ext4", "-q", image, "100M"], check=True)
    if subprocess.run(["mount", "-o", "loop", image, folder]).returncode:
        pytest.skip("there is no loop device")
    yield folder
    subprocess.run(["umount", "--lazy", folder], check=True)
    image.unlink()


@contextlib.contextmanager
def frozen(folder):
    assert folder.is_mount()
    subprocess.run(["fsfreeze", "--freeze", folder], check=True)
    try:
        yield
    finally:
        subprocess.run(["fsfreeze", "--unfreeze", folder], check=True)


@STOPS
@pytest.mark.parametrize("flags", [(), ("--state-dir", "state")], ids=["shm", "state-dir"])
def test_a_settled_connection_carries_on(rig, how, flags):
    gate = rig.start(*flags)
    phone, core = rig.tcp_pair()
    mark_and_redirect(phone, core, "before")
    gate.stop(how)
    if flags:
        assert [store.exists() for store in rig.stores] == [how == signal.SIGKILL]
    rig.start(*flags)
    mark_and_redirect(phone, core, "after")


def test_a_successor_that_misses_the_working_copy_warns_and_takes_the_last_save(rig):
    gate = rig.start("--state-dir", "state")
    phone, core = rig.tcp_pair()
    mark_and_redirect(phone, core, "before")
    (working_copy,) = rig.stores
    wait_for(lambda: (rig.folder / "state/connections").read_bytes() == working_copy.read_bytes(), "a save")
    gate.kill()
    working_copy.unlink()
    assert "its file in /dev/shm is not at hand" in rig.start("--state-dir", "state").stderr
    mark_and_redirect(phone, core, "after")


def test_calls_are_served_while_the_disk_takes_no_write(disk, rig, nodes):
    flags = ("--state-dir", disk / "state", "--audit", disk / "audit", "--control", nodes.sockets / "control")
    node = Node(rig.start(*flags))
    with frozen(disk):
        phone, core = rig.tcp_pair()
        mark_and_redirect(phone, core, "frozen")
        threads = Path(f"/proc/{node.process.popen.pid}/task")
        wait_for(lambda: any("(state-sync) D" in stat.read_text() for stat in threads.glob("*/stat")), "it to block")
        mark_and_redirect(*rig.tcp_pair(), "blocked")
        assert node.status()["ready"] and node.status()["out_of_step"] == 2
    assert node.process.stop() == 0
    assert Node(rig.start(*flags)).status()["out_of_step"] == 2
    mark_and_redirect(phone, core, "after")


def test_without_a_working_copy_the_state_directory_serves_alone(rig):
    flags = ("--state-dir", "state")
    rig.start(*flags).stop()
    (working_copy,) = rig.stores
    working_copy.symlink_to("nowhere")
    gate = rig.start(*flags)
    assert "a slow disk under the state directory can delay frames" in gate.stderr
    phone, core = rig.tcp_pair()
    mark_and_redirect(phone, core, "before")
    gate.kill()
    rig.start(*flags)
    mark_and_redirect(phone, core, "after")


@STOPS
@pytest.mark.parametrize("cell, deaf", [(sip.AT_HOME, "core"), (sip.IN_FRANCE, "phone")], ids=["mark", "380"])
def test_a_connection_with_an_unacknowledged_edit_is_reset_at_both_ends(rig, how, cell, deaf):
    gate = rig.start()
    phone, core = rig.tcp_pair()
    mark_and_redirect(phone, core, "before")
    host = getattr(rig, deaf)
    deafen(host)
    phone.send(phone.request("INVITE", "tel:112", "in-flight", cell=cell).but(body=sip.sdp(100)))
    wait_for(lambda: has_missed_a_packet(host), "the edit to be lost")
    gate.stop(how)
    host.run("nft", "delete table inet deaf")
    rig.start()

    sent = segments_sent(rig.phone)
    with pytest.raises(ConnectionError):
        phone.send(b"\r\n\r\n")
        # The next packet may be a retransmission that has backed off for as long as the restart took.
        wait_for(lambda: segments_sent(rig.phone) > sent or select.select([phone.socket], [], [], 0)[0], "a packet")
        phone.socket.settimeout(1)
        phone.socket.recv(1)
    core.socket.settimeout(1)
    with pytest.raises(ConnectionError):
        core.socket.recv(1)
    mark_and_redirect(*rig.tcp_pair(), "afresh")


@pytest.mark.parametrize("namespace, interface", [("gate", "access"), ("gate", "core"), ("core", "wire")])
def test_traffic_resumes_after_a_link_flap(rig, namespace, interface):
    gate = rig.start()
    phone, core = rig.tcp_pair(options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)])
    mark_and_redirect(phone, core, "before")
    for flap in range(2):
        getattr(rig, namespace).ip(f"link set {interface} down")
        invite = phone.send(phone.request("INVITE", "tel:112", f"during-{flap}"))
        getattr(rig, namespace).ip(f"link set {interface} up")
        assert core.receive() == sip.marked(invite, "urn:service:sos")
    mark_and_redirect(phone, core, "after")
    assert gate.stop() == 0
