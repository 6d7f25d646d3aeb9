"""What the kernel does with the frames of two interfaces while no worker takes them, and what a worker does after."""

import contextlib
import json
import re
import signal
import socket
import time
from pathlib import Path

import frames
import pytest
import sip
from node import Node
from rig import CONFIG, wait_for
from tap import LACP, SO_RCVBUFFORCE, TAGS, Cable
from test_failover import mark, redirect, transact
from test_ports import assert_marks, links
from test_survival import deafen, has_missed_a_packet

WIRINGS = pytest.mark.parametrize("wiring", ["between", "on"])
IP = frames.Ip("198.51.100.21", "198.51.100.22")  # Neither host has these addresses, so neither answers.


def start(rig, nodes, wiring="between", policy=sip.untimed("mw"), hurried=True):
    if wiring == "on" and "bypass" not in rig.gate.run("ip", "link"):
        rig.bypass()
    return Node(rig.start("--control", nodes.sockets / "control", "--audit", "-", policy=policy, hurried=hurried,
                          **rig.on_phone() if wiring == "on" else {}))


@contextlib.contextmanager
def frozen(node):
    node.process.popen.send_signal(signal.SIGSTOP)
    threads = Path(f"/proc/{node.process.popen.pid}/task")
    wait_for(lambda: all(") T " in stat.read_text() for stat in threads.glob("*/stat")), "it to stand still")
    yield
    node.process.popen.send_signal(signal.SIGCONT)


def await_bypass(rig):
    """Returns once the kernel forwards, or the worker does again."""
    sender, receiver = (host.socket(socket.SOCK_DGRAM) for host in (rig.phone, rig.core))
    receiver.settimeout(0.02)

    def crosses():
        sender.sendto(b"\0", receiver.getsockname())
        with contextlib.suppress(TimeoutError):
            return receiver.recv(1)
    wait_for(crosses, "a datagram to cross")


def await_worker(rig, node):
    def received():
        return node.ask("GET", "counters")[1]["frames_received"]
    before = received()
    wait_for(lambda: await_bypass(rig) or received() > before + 1, "the worker to get frames")


def put_out_of_step(phone, core):
    redirect(phone, core, "edited")
    transact(phone, core, "before", 2)
    time.sleep(0.3)  # For the last acknowledgement, so that no edit is in flight.


def port_total(node, field):
    return sum(port[field] for port in node.status()["ports"].values())


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGTERM, signal.SIGSTOP], ids=lambda how: how.name)
def test_every_kind_of_frame_crosses_once_and_unchanged_and_is_counted(rig, nodes, how):
    node = start(rig, nodes)
    invite = IP.udp(sip.request("INVITE", "tel:112", "unread", IP.source))
    kinds = [LACP, frames.ethernet(invite), *(frames.ethernet(invite, tags) for tags in TAGS.values())]
    with frozen(node) if how == signal.SIGSTOP else contextlib.nullcontext(node.process.stop(how)):
        await_bypass(rig)
        ends = Cable(rig.phone), Cable(rig.core)
        for sender, receiver in (ends, ends[::-1]):
            for frame in kinds:
                sender.send(frame)
            assert [frame for frame in receiver.arrivals(0.3) if frame in kinds] == kinds
    node = node if how == signal.SIGSTOP else start(rig, nodes)
    await_worker(rig, node)
    assert all(port["bypassed"] >= len(kinds) for port in node.status()["ports"].values())
    assert "unread" not in node.process.stdout
    if how == signal.SIGSTOP:
        node.await_log("the kernel has forwarded frames unread")


@WIRINGS
def test_a_request_that_waited_through_a_freeze_is_dropped_and_counted(rig, nodes, wiring):
    (rig.folder / "slow.toml").write_text(CONFIG + "ports.bypass_after_ms = 1000\n")
    if wiring == "on":
        rig.bypass()
    node = Node(rig.start("--config", "slow.toml", "--control", nodes.sockets / "control", "--audit", "-",
                          policy=sip.untimed("mw"), **rig.on_phone() if wiring == "on" else {}))
    phone, core = rig.udp_pair()
    transact(phone, core, "before", 1)
    with frozen(node):
        phone.send(phone.request("INVITE", "tel:112", "dead"))
        time.sleep(2)
    await_worker(rig, node)
    mark(phone, core, "alive")
    assert port_total(node, "dropped") >= 1 and '"dead"' not in node.process.stdout


def test_a_segment_that_its_retransmission_has_overtaken_is_not_edited(rig, nodes):
    node = start(rig, nodes)
    phone, core = rig.tcp_pair()
    transact(phone, core, "before", 2)
    with frozen(node):
        invite = phone.send(phone.request("INVITE", "tel:17", "overtaken", cell=sip.IN_FRANCE))
        assert core.receive() == invite
    transact(phone, core, "after", 5)
    assert node.status()["out_of_step"] == 0
    await_worker(rig, node)
    redirect(phone, core, "served")
    transact(phone, core, "last", 5)


def test_nor_is_one_that_was_held_for_a_probe_when_the_freeze_began(rig, nodes):
    node = start(rig, nodes)
    phone, core = rig.tcp_pair()
    transact(phone, core, "before", 2)
    time.sleep(2.2)  # On a trunk this quiet, an emergency request waits for the answer to a probe.
    deafen(rig.core)
    invite = phone.send(phone.request("INVITE", "tel:17", "held", cell=sip.IN_FRANCE))
    wait_for(lambda: has_missed_a_packet(rig.core), "the probe to be lost")
    with frozen(node):
        is_held = node.process.stdout.count('"held"') == 0
        rig.core.run("nft", "delete table inet deaf")
        if not is_held:
            pytest.skip("the machine was too slow to freeze it in time")
        assert core.receive() == invite
        time.sleep(0.5)
    transact(phone, core, "after", 5)
    assert node.status()["out_of_step"] == 0


def test_frames_that_find_the_queue_full_cross_unread(rig, nodes):
    node = start(rig, nodes, hurried=False)
    sender, receiver = (host.socket(socket.SOCK_DGRAM) for host in (rig.phone, rig.core))
    receiver.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, 1 << 26)
    await_bypass(rig)
    with frozen(node):
        time.sleep(0.01)
        for number in range(5000):
            sender.sendto(number.to_bytes(4), receiver.getsockname())
        first = int.from_bytes(receiver.recv(4))
        assert 4000 < first <= 4096
    assert sorted([first, *(int.from_bytes(receiver.recv(4)) for _ in range(4999))]) == list(range(5000))
    assert port_total(node, "bypassed") >= 5000 - first


def test_a_call_that_was_answered_during_a_freeze_is_not_taken_for_silent(rig, nodes):
    node = start(rig, nodes, policy=sip.policy("mw", "[mark]\nprogress_timeout = 2"))
    phone, core = rig.udp_pair()
    invite = phone.send(phone.request("INVITE", "tel:133", "answered"))
    assert core.send(core.receive().response(100)) == phone.receive()
    with frozen(node):
        await_bypass(rig)
        answer = core.send(invite.response(200))
        assert phone.receive() == answer
        time.sleep(2.5)
    node.await_log("the kernel has forwarded frames unread")
    await_worker(rig, node)
    for number, method in enumerate(["ACK", "BYE"], start=1):
        sent = phone.send(invite.but(f"{method} sip:psap@core SIP/2.0", To=answer["To"], CSeq=f"{number} {method}",
                                     Via=f"{invite['Via']}-{method}"))
        assert core.receive().method == method
    assert core.send(sent.response(200)) == phone.receive()
    line = node.process.wait_until(lambda: re.search('.*"event":"call".*\n', node.process.stdout), "the record")
    assert [json.loads(line[0])[key] for key in ("outcome", "rang")] == ["answered", None]


def test_nor_is_one_whose_ringing_was_dropped_as_stale(rig, nodes):
    for host in (rig.phone, rig.core):
        host.sysctl("net.ipv6.conf.wire.disable_ipv6", 1)  # So that no frame at all goes round the worker.
    node = start(rig, nodes, policy=sip.policy("mw", "[mark]\nprogress_timeout = 2"))
    phone, core = rig.udp_pair()
    invite = phone.send(phone.request("INVITE", "tel:133", "ringing"))
    assert core.send(core.receive().response(100)) == phone.receive()
    with frozen(node):
        core.send(invite.response(180))
        time.sleep(2.5)
    await_worker(rig, node)
    core.send(invite.response(200))
    assert 200 in (phone.receive().status for _ in range(2))
    assert node.ask("GET", "counters")[1]["progress_timeouts"] == 0


@WIRINGS
def test_a_trunk_that_is_out_of_step_waits_for_the_successor(rig, nodes, wiring):
    node = start(rig, nodes, wiring)
    phone, core = rig.tcp_pair()
    put_out_of_step(phone, core)
    assert node.status()["out_of_step"] == 1
    node.process.kill()
    await_bypass(rig)
    request = phone.send(phone.request("OPTIONS", "sip:a", "waiting"))
    node = start(rig, nodes, wiring)
    assert core.receive() == request
    transact(phone, core, "after", 5)
    assert port_total(node, "dropped") >= 1


@pytest.mark.parametrize("wiring, version, how", [("between", 4, "killed"), ("between", 6, "frozen"),
                                                  ("on", 6, "killed"), ("on", 4, "frozen")])
def test_without_one_it_is_reset_at_both_ends_and_its_ports_serve_again(rig, nodes, wiring, version, how):
    node = start(rig, nodes, wiring)
    phone, core = rig.tcp_pair(version, phone_port=6100)
    redirect(phone, core, "edited")
    transact(phone, core, "before", 2)
    with frozen(node) if how == "frozen" else contextlib.nullcontext(node.process.kill()):
        await_bypass(rig)
        began = time.monotonic()
        sender = phone if version == 4 else core
        sender.send(sender.request("OPTIONS", "sip:a", "never-garbled").but(body=sip.sdp(4000)))
        for end in (phone, core):
            with pytest.raises(ConnectionResetError):
                end.socket.recv(1)
            end.socket.close()
        assert time.monotonic() - began > 3
        phone, core = rig.tcp_pair(version, phone_port=6100)
        transact(phone, core, "afresh", 2)
    node = node if how == "frozen" else start(rig, nodes, wiring)
    wait_for(lambda: node.status()["out_of_step"] == 0, "its record to be closed")
    await_worker(rig, node)
    transact(phone, core, "back", 3)
    mark(phone, core, "after")


@WIRINGS
def test_a_successor_without_the_record_of_such_a_trunk_has_it_reset(rig, nodes, wiring):
    node = start(rig, nodes, wiring)
    phone, core = rig.tcp_pair(phone_port=6100)
    redirect(phone, core, "edited")
    node.process.kill()
    for store in rig.stores:
        store.unlink()
    start(rig, nodes, wiring).await_log("left 1 TCP connections out of step")
    with pytest.raises(ConnectionError):
        phone.send(phone.request("OPTIONS", "sip:a", "never-garbled"))
        phone.socket.recv(1)
    with pytest.raises(ConnectionResetError):
        core.socket.recv(1)
    for end in (phone, core):
        end.socket.close()
    phone, core = rig.tcp_pair(phone_port=6100)
    redirect(phone, core, "afresh")
    transact(phone, core, "after", 3)


def test_detach_removes_what_a_stopped_process_has_left_and_nothing_else(rig, nodes):
    rig.gate.ip("link set core promisc on")
    before = links(rig)
    node = start(rig, nodes)
    refused = rig.gate.spawn(rig.binary, "detach")
    assert refused.wait() == 1 and f"stop process {node.process.popen.pid} first" in refused.stderr
    phone, core = rig.tcp_pair()
    put_out_of_step(phone, core)
    node.process.kill()
    start(rig, nodes).process.kill()
    assert rig.gate.run(rig.binary, "detach", "--on", "lo") == "nothing is attached\n"
    detach = rig.gate.spawn(rig.binary, "detach", "--access", "core")
    assert (detach.wait(), detach.stdout) == (0, "detached from access, core\n")
    assert "1 TCP connections were out of step" in detach.stderr
    assert links(rig) == before and "sosgate" not in rig.gate.run("ip", "-oneline", "-brief", "link")
    sender, receiver = Cable(rig.phone), Cable(rig.core)
    assert sender.send(LACP) not in receiver.arrivals(0.3)
    assert rig.gate.run(rig.binary, "detach") == "nothing is attached\n"


def test_a_start_on_other_ports_leaves_no_half_of_the_old_bypass(rig):
    rig.start().kill()
    assert rig.start(ports=("--access", "access")).stop() == 0
    assert rig.gate.run(rig.binary, "detach") == "nothing is attached\n"
    assert [link["promiscuity"] for link in links(rig)] == [0, 0]


def test_with_fail_open_off_a_dead_process_forwards_nothing(rig):
    (rig.folder / "closed.toml").write_text(CONFIG + "ports.fail_open = false\n")
    gate = rig.start("--config", "closed.toml")
    assert_marks(rig, "call")
    gate.kill()
    sender, receiver = Cable(rig.phone), Cable(rig.core)
    assert sender.send(LACP) not in receiver.arrivals(0.3)


def test_the_kernel_brings_each_flow_to_its_worker(rig, nodes):
    node = Node(rig.start("--workers", 3, "--control", nodes.sockets / "control"))
    sender, receiver = Cable(rig.phone), Cable(rig.core)
    for number in range(40):
        for ip in (frames.Ip(f"203.0.{number}.7", IP.destination), frames.Ip(f"2001:db8:{number}::7", "2001:db8::22")):
            assert sender.send(frames.ethernet(ip.udp(b"\0"), TAGS["qinq"] * (number % 2))) in receiver.arrivals()
    assert all(worker["frames_received"] > 5 for worker in node.status()["workers"])
    assert node.ask("GET", "counters")[1]["frames_handed_over"] == 0


def test_what_a_daemon_sends_on_a_tap_device_does_not_reach_the_wire(rig):
    rig.start()
    receivers = Cable(rig.phone), Cable(rig.core)
    for name in ("sosgate0", "sosgate1"):
        with contextlib.suppress(OSError):
            Cable(rig.gate, name).send(LACP[:60])
    assert not any(LACP[:60] in each.arrivals(0.2) for each in receivers)
