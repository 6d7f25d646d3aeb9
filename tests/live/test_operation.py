"""Reloads, modes and restarts, while calls cross `sosgate run`."""

import json
import re
import signal
import socket
from pathlib import Path

import pytest
import sip
from node import Node, registration
from rig import wait_for
from sipp import FLOW_TOKEN_PATH, Sipp, play


def start(rig, nodes, *flags):
    return Node(rig.start("--control", nodes.sockets / "control", *flags))


def counters(node):
    return node.ask("GET", "counters")[1]


def resident_kb(node):
    return int(re.search(r"RssAnon:\s+(\d+)", Path(f"/proc/{node.process.popen.pid}/status").read_text())[1])


def test_1000_reloads_under_load_lose_no_call_and_no_memory(rig, nodes):
    node = start(rig, nodes)
    # Without retransmissions, one lost packet fails its call. SIPp takes the last value of an option.
    load = ("-m", 1_000_000, "-r", 200, "-nr", "-recv_timeout", 10_000, "-buff_size", 4_000_000)
    Sipp(rig.core, "core_answer", options=load)
    phone = Sipp(rig.phone, "phone_call", target=(rig.core.addresses[4], 5060), uri="tel:133", options=load)
    wait_for(lambda: counters(node)["dialog_requests_marked"], "the first call")

    # The bound on memory is about 1 kB for each reload, far less than a policy with these numbers takes.
    numbers = f'[[numbers]]\ncountry = "AT"\ndial = {[str(number) for number in range(5000, 5100)]}\n' \
              '[[numbers]]\ncountry = "AT"\npattern = "14[0-9]"\n'
    sizes, before = [], counters(node)["dialog_requests_marked"]
    for turn in range(1000):
        (rig.folder / "policy.toml").write_text(sip.policy(more=f"{numbers}[mark]\ndscp = {turn % 64}"))
        assert node.ask("POST", "reload")[0] == 200
        if turn % 100 == 99:
            sizes.append(resident_kb(node))
    assert counters(node)["dialog_requests_marked"] > before, "calls went on meanwhile"

    phone.process.popen.send_signal(signal.SIGUSR1)  # It finishes the calls in progress.
    assert phone.process.wait() == 0, phone.process.stderr
    calls = int(re.findall(r"Successful call +\| +\d+ +\| +(\d+)", phone.process.stdout)[-1])
    assert counters(node)["dialog_requests_marked"] == 2 * calls, "every call's ACK and BYE was marked"
    assert sizes[-1] - sizes[0] < 1024, sizes


@pytest.mark.parametrize("how", [signal.SIGTERM, signal.SIGKILL], ids=["restart", "kill-9"])
def test_a_registration_survives(rig, nodes, how):
    node = start(rig, nodes, "--state-dir", "state")
    play(rig, "register", "register")
    log = rig.folder / "state/registrations"
    wait_for(lambda: log.exists() and FLOW_TOKEN_PATH.encode() in log.read_bytes(), "it to be saved")
    node.process.stop(how)

    node = start(rig, nodes, "--state-dir", "state")
    (redirect,), _ = play(rig, "redirected", uri="tel:17", cell=sip.IN_FRANCE)
    assert redirect["P-Asserted-Identity"] == f"<{FLOW_TOKEN_PATH}>"
    assert "warning" not in node.process.stderr


def test_the_state_file_is_compacted_and_keeps_the_last_refresh(rig, nodes):
    node = start(rig, nodes, "--state-dir", "state")
    phone, core = rig.udp_pair()
    address, log = rig.phone.addresses[4], rig.folder / "state/registrations"
    wait_for(log.exists, "the first file")
    first = log.stat().st_ino

    def refresh(turn):
        for user in range(400):
            register, accepted = registration(address, f"sip:{turn}-{'x' * 200}@p.example;lr", user=f"+43{user}")
            phone.send(register)
            core.receive()
            core.send(accepted)
            phone.receive()
        return log.stat().st_ino != first
    last = next(turn for turn in range(30) if refresh(turn))
    expected = {each["user"]: each["path"] for each in node.registrations(address)}
    assert len(expected) == 400 and all(path.startswith(f"sip:{last}-") for path in expected.values())
    node.process.stop()
    assert log.stat().st_size < 1 << 20
    node = start(rig, nodes, "--state-dir", "state")
    assert {each["user"]: each["path"] for each in node.registrations(address)} == expected


def test_an_edited_connection_works_in_every_mode_and_trace_shows_the_decisions(rig, nodes):
    node = start(rig, nodes)
    phone, core = rig.tcp_pair(options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)])
    with node.connect() as trace:
        trace.sendall(b'POST /v1/trace HTTP/1.1\r\nContent-Length: 11\r\n\r\n{"count":3}')
        node.status()
        for turn, mode in enumerate(["enforce", "observe", "bypass", "enforce"]):
            assert node.ask("PUT", "mode", f'{{"mode":"{mode}"}}') == (200, {"mode": mode})
            invite = phone.send(phone.request("INVITE", "tel:133", f"call-{turn}"))
            assert core.receive().uri == ("urn:service:sos.police" if mode == "enforce" else "tel:133")
            core.send(invite.response(180))
            assert phone.receive().status == 180
        traced = json.loads(trace.makefile("rb").read().split(b"\r\n\r\n")[1])
    assert [(each["call_id"], each["enforced"]) for each in traced["decisions"]] == [
        ("call-0", True), ("call-1", False), ("call-3", True)]


def test_it_forwards_although_the_state_directory_has_no_room_for_the_ledger(rig, nodes):
    (rig.folder / "state/connections").mkdir(parents=True)
    node = start(rig, nodes, "--state-dir", "state")
    assert "using /dev/shm/sosgate-" in node.process.stderr
    phone, core = rig.tcp_pair()
    phone.send(phone.request("INVITE", "tel:133", "call"))
    assert core.receive().uri == "urn:service:sos.police"
