"""The audit log and HEP."""

import hmac
import os
import resource
import shutil
import socket
import subprocess
import tempfile
import time

import pytest
import sip
from audit import lines_of
from node import CORE, PHONE, invite, udp_frame, write_capture

MANY_CALLS = [invite("tel:112", f"call-{number}") for number in range(400)]


def tshark(capture, fields, script=None):
    """Wireshark 4.4 runs no Lua script for root, and another user cannot enter the test's folder."""
    nobody = {"user": 65534, "group": 65534} if os.geteuid() == 0 else {}
    with tempfile.TemporaryDirectory(prefix="sosgate-") as folder:
        os.chmod(folder, 0o755)
        options = ["-X", f"lua_script:{shutil.copy(script, folder)}"] if script else []
        command = ["tshark", "-n", "-r", "-", *options, "-T", "fields", *(f"-e{field}" for field in fields)]
        done = subprocess.run(command, input=capture.read_bytes(), capture_output=True, check=True,
                              env=os.environ | {"HOME": folder}, **nobody)
    return [line.split("\t") for line in done.stdout.decode().splitlines()]


def test_a_line_for_each_verdict_and_call_across_a_rotation(nodes):
    hostile = 'a"\\\x1b[2J'
    call = invite(sip.POLICE, "failing")
    node = nodes.start("--audit", "audit.log", sends=[call, call, invite("tel:112", "open").but(Call_ID=hostile),
                                                      invite("tel:+431234", "ordinary")], answers=[call.response(486)])
    log = nodes.folder / "audit.log"
    first, second, ended = lines_of(log, 3)
    assert (first["event"], first["action"], first["enforced"], first["source"]) == ("verdict", "mark", True,
                                                                                     f"{PHONE}:5060")
    assert second["call_id"] == hostile
    assert (ended["event"], ended["call_id"], ended["outcome"], ended["status"]) == ("call", "failing", "failed", 486)

    log.rename(nodes.folder / "audit.log.1")
    node.process.stop()
    assert [(line["event"], line["call_id"]) for line in lines_of(log, 1)] == [("progress", hostile)]


def test_pseudonyms_are_keyed_and_hide_the_phone(nodes, sosgate):
    config = 'audit = { file = "audit.log", pseudonym_key_file = "key" }'
    (nodes.folder / "key").write_text("short")
    assert "16 or more" in sosgate(*nodes.command(config=config)[1:], status=1).stderr

    (nodes.folder / "key").write_text("0123456789abcdef\n")
    node = nodes.start(config=config, sends=[invite("tel:112", f"1@{PHONE}")])
    node.await_metric("emergency_requests_total", 1)
    node.process.stop()
    verdict, call = lines_of(nodes.folder / "audit.log", 2)
    caller = hmac.new(b"0123456789abcdef", f"sip:+436640000001@{sip.DOMAIN}".encode(), "sha256").hexdigest()[:16]
    assert verdict["caller"] == call["caller"] == caller and verdict["call_id"] == call["call_id"]
    assert PHONE not in str([verdict, call]) and "436640000001" not in str([verdict, call])


@pytest.mark.parametrize("key", [b"k\0" * 16, b"\xff\xfe" + b"k\0" * 16, b"\xe9" * 16])
def test_a_key_is_its_bytes_whatever_they_look_like(nodes, key):
    (nodes.folder / "key").write_bytes(key)
    node = nodes.start(config='audit = { file = "audit.log", pseudonym_key_file = "key" }',
                       sends=[invite("tel:112", "call")])
    verdict, = lines_of(nodes.folder / "audit.log", 1)
    assert verdict["call_id"] == hmac.new(key, b"call", "sha256").hexdigest()[:16]
    node.process.stop()
    assert ("byte-order mark" in node.process.stderr) == key.startswith(b"\xff\xfe")


def test_a_full_disk_costs_counted_lines_and_leaves_no_half_line(nodes):
    node = nodes.start("--audit", "audit.log", sends=MANY_CALLS[:10])
    log = nodes.folder / "audit.log"
    lines_of(log, 10)
    resource.prlimit(node.process.popen.pid, resource.RLIMIT_FSIZE, (log.stat().st_size + 1200,) * 2)
    assert node.process.stop() == 0
    assert len(lines_of(log, 11)) == 11 and log.read_text().endswith("}\n")

    node = nodes.start("--audit", "/dev/full", name="b", sends=MANY_CALLS)
    node.await_metric("audit_lines_total", 400, result="lost")
    assert node.metric("frames_sent_total") == 400
    node.await_log("No space left")


def test_a_pipe_that_is_not_read_or_is_closed_holds_up_nothing(nodes):
    os.mkfifo(nodes.folder / "pipe")
    for closes in (False, True):
        with open(os.open(nodes.folder / "pipe", os.O_RDONLY | os.O_NONBLOCK)) as reader:
            node = nodes.start("--audit", "pipe", name=f"closes-{closes}", sends=MANY_CALLS)
            node.await_metric("emergency_requests_total", 400)
            assert node.ask("POST", "reload")[0] == 200
            assert node.metric("audit_lines_total") < 400
            if closes:
                reader.close()
                node.await_metric("audit_lines_total", 400)
            assert node.process.stop() == 0


def test_tshark_decodes_the_hep_of_a_call_that_the_core_never_saw(nodes, examples):
    collector = nodes.cleanup.enter_context(socket.socket(socket.AF_INET, socket.SOCK_DGRAM))
    collector.bind(("127.0.0.1", 0))
    collector.settimeout(15)
    (nodes.folder / "password").write_text("let-me-in\n")
    redirected = invite("tel:17", "roamer", cell=sip.IN_FRANCE)
    node = nodes.start(sends=[invite("tel:+431234", "ordinary"), redirected, ("2001:db8::1", invite("tel:112", "six"))],
                       config=f'hep = {{ collector = "127.0.0.1:{collector.getsockname()[1]}", capture_id = 2001, '
                              'password_file = "password" }')
    packets = [collector.recv(65536) for _ in range(3)]
    node.await_metric("hep_messages_total", 3, result="sent")

    capture = write_capture(nodes.folder / "hep.pcap", [udp_frame(each, PHONE, CORE, 9060) for each in packets])
    fields = "hep.src hep.src6 hep.capture_id hep.password sip.r-uri sip.Status-Code _ws.malformed hep.seconds".split()
    rows = tshark(capture, fields, examples.parent / "deploy/hep.lua")
    assert [row[:-1] for row in rows] == [[PHONE, "", "2001", "let-me-in", "tel:17", "", ""],
                                          [CORE, "", "2001", "let-me-in", "", "380", ""],
                                          ["", "2001:db8::1", "2001", "let-me-in", "tel:112", "", ""]]
    assert abs(int(rows[0][-1]) - time.time()) < 600

    # sngrep has a HEP reader that owes nothing to this project.
    unwrapped = nodes.folder / "unwrapped.pcap"
    (nodes.folder / "sngreprc").write_text("set eep.listen.pass let-me-in\n")
    assert nodes.spawn("sngrep", "-F", "-f", "sngreprc", "-N", "-q", "-E", "-I", capture, "-O", unwrapped).wait() == 0
    seen = tshark(unwrapped, ["ip.src", "ip.dst", "udp.dstport", "sip.Call-ID", "sip.Status-Code"])
    assert [PHONE, CORE, "5060", "roamer", ""] in seen and [CORE, PHONE, "5060", "roamer", "380"] in seen
