"""Starting, steering and stopping a node."""

import contextlib
import hashlib
import json
import os
import re
import signal
import socket
import stat
import subprocess
from pathlib import Path

import pytest
import sip
from node import PHONE, Node, free_port, invite, registration
from rig import wait_for

PASS_ALL = sip.policy(more='[[rules]]\naction = "pass"')


def hash_of(text):
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def test_ctl_shows_status_counters_calls_and_registrations(nodes, sosgate):
    register, accepted = registration(PHONE, "sip:flow@pcscf.example;lr")
    node = nodes.start(sends=[register, invite("tel:133", "police")], answers=[accepted])
    node.await_metric("registrations_learnt_total", 1)

    def ctl(*words):
        return json.loads(sosgate("ctl", *words, "--control", node.socket).stdout)

    status = json.loads(sosgate("ctl", "--control", node.socket, "status").stdout)
    assert (status["mode"], status["ready"], status["policy"]["hash"]) == ("enforce", True, hash_of(sip.policy()))
    assert status["tables"]["registrations"] == {"entries": 1, "capacity": 5000}
    assert ctl("counters")["frames_received"] == 3
    (call,) = ctl("calls")["calls"]
    assert (call["call_id"], call["urn"], call["phase"]) == ("police", "urn:service:sos.police", "sent")
    (known,) = ctl("registration", PHONE)["registrations"]
    assert (known["user"], known["path"], known["country"]) == ("+436640000001", "sip:flow@pcscf.example;lr", "AT")
    assert ctl("registration", "2001:db8::9") == {"registrations": []}
    assert ctl("mode", "bypass") == {"mode": "bypass"}
    assert node.metric("mode", mode="bypass") == 1
    assert ctl("trace", 1, "--timeout", 1) == {"decisions": [], "timed_out": True}
    assert stat.S_IMODE(os.stat(node.socket).st_mode) == 0o660

    assert node.process.stop() == 0
    assert (node.process.stdout + node.process.stderr).count("ready") == 1
    assert "No such file" in sosgate("ctl", "status", "--control", node.socket, status=1).stderr


@pytest.mark.parametrize("words", [["ctl"], ["ctl", "mode", "off"], ["ctl", "registration", "alice"],
                                   ["ctl", "trace", "0"], ["ctl", "drain", "--undo", "--timeout", "1"],
                                   ["run"], ["run", "--access", "a", "--metrics", "9380"]])
def test_wrong_usage(sosgate, words):
    assert sosgate(*words, status=2).stderr


def test_a_bad_policy_is_refused_and_a_good_one_can_be_rolled_back(nodes, sosgate):
    node = nodes.start()
    assert node.ask("POST", "rollback")[0] == 409

    nodes.policy.write_text(PASS_ALL)
    os.kill(node.process.popen.pid, signal.SIGHUP)
    node.await_metric("policy_reloads_total", 1, result="accepted")
    assert node.ask("POST", "reload")[1]["policy"]["previous_hash"] == hash_of(sip.policy())

    for text, reason in [("version = 1\n[netwrok]", 'policy.toml:2: unknown key "netwrok"'),
                         (PASS_ALL + '[[expect]]\ncall.dial = "112"\nverdict.action = "mark"', "gets action pass")]:
        nodes.policy.write_text(text)
        done = sosgate("ctl", "reload", "--control", node.socket, status=1)
        assert reason in done.stderr
        assert json.loads(done.stdout)["policy"]["hash"] == hash_of(PASS_ALL)
    assert node.metric("policy_reloads_total", result="refused") == 2
    assert node.metric("policy_last_reload_successful") == 0

    assert node.ask("POST", "rollback")[1]["policy"]["hash"] == hash_of(sip.policy())
    assert node.metric("policy_info", hash=hash_of(sip.policy()), source="file") == 1


def test_a_refused_policy_at_start_gives_way_to_the_last_good_one(nodes, sosgate):
    assert nodes.start().process.stop() == 0
    included = nodes.folder / "lists/more.toml"
    included.parent.mkdir()
    included.write_text('[[numbers]]\ncountry = "AT"\ndial = ["144"]\n', encoding="utf-16")
    node = nodes.start()
    nodes.policy.write_text('include = ["lists/more.toml"]\n' + sip.policy())
    good = node.ask("POST", "reload")[1]["policy"]["hash"]
    node.process.kill()

    for spoil, reason in [(included.unlink, "more.toml: cannot be read"),
                          (lambda: nodes.policy.write_text("version = 1\n[netwrok]"), "policy.toml:2: unknown key"),
                          (nodes.policy.unlink, "policy.toml: cannot be read")]:
        spoil()
        node = nodes.start(sends=[invite("tel:144", f"ambulance-{len(reason)}")])
        node.await_metric("emergency_requests_total", 1, action="mark")
        policy = node.status()["policy"]
        assert (policy["hash"], policy["source"]) == (good, "saved") and reason in policy["last_refusal"][0]
        assert node.metric("policy_last_reload_successful") == 0
        assert reason in node.process.stderr and "last good policy" in node.process.stderr
        node.process.kill()

    saved = nodes.folder / "a-state/policy.files"
    saved.write_bytes(saved.read_bytes().replace(b'"133"', b'"134"'))
    said = sosgate(*nodes.command()[1:], status=1).stderr
    assert "policy.files.damaged" in said and "policy.toml: cannot be read" in said


def test_bad_and_stuck_clients_shut_nobody_out(nodes):
    node = nodes.start()
    for method, route, body, status in [("GET", "nothing", None, 404), ("GET", "reload", None, 405),
                                        ("PUT", "mode", "{", 400), ("PUT", "mode", '{"mode":7}', 400),
                                        ("POST", "drain", '{"timeout":0}', 400), ("GET", "drain", None, 405),
                                        ("POST", "trace", '{"count":-1}', 400), ("GET", "registrations/x", None, 400)]:
        answer = node.ask(method, route, body)
        assert (answer[0], list(answer[1])) == (status, ["error"])
    for request, status in [(b"\x00\xff\r\n\r\n", b" 400 "), (b"GET /" + b"a" * 9000, b" 413 "),
                            (b"PUT /v1/mode HTTP/1.1\r\nContent-Length: 999999\r\n\r\n", b" 413 ")]:
        with node.connect() as client:
            client.sendall(request)
            assert status in client.recv(100)
    with contextlib.ExitStack() as stuck:
        clients = [stuck.enter_context(node.connect()) for _ in range(100)]
        with node.connect() as gone:
            gone.sendall(b"GET /v1/status HTTP/1.1\r\n\r\n")
        assert node.status()["ready"]
        assert clients[0].recv(1) == b"", "the oldest made way"


def test_a_stuck_reload_holds_up_nothing_else(nodes):
    node = nodes.start()
    nodes.policy.unlink()
    os.mkfifo(nodes.policy)
    os.kill(node.process.popen.pid, signal.SIGHUP)
    with nodes.policy.open("w") as slow_disk:
        assert node.ask("POST", "trace", '{"timeout":1}')[1]["timed_out"]
        assert node.get("/readyz") == (200, "ok\n")
        slow_disk.write(PASS_ALL)
    node.await_metric("policy_reloads_total", 1, result="accepted")


def test_a_listener_that_was_asked_for_must_be_free(nodes, sosgate):
    node = nodes.start()
    (nodes.folder / "notes").write_text("mine")
    for flag, place, cause in [("--metrics", node.address, "another process listens there"),
                               ("--control", node.socket, "another process listens there"),
                               ("--control", "notes", "not a socket")]:
        said = sosgate(*nodes.command(flag, place, name="b")[1:], status=1).stderr
        assert cause in said and "ready" not in said
    assert node.status()["ready"] and (nodes.folder / "notes").read_text() == "mine"


def test_two_nodes_run_on_defaults_alone(nodes):
    private = ["unshare", "--map-root-user", "--net", "--mount"]
    if subprocess.run([*private, "true"], capture_output=True).returncode != 0:
        pytest.skip("the default listeners are tried in namespaces, which this user cannot make")
    process = nodes.spawn(*private, "sh", "-ec", """
        mount -t tmpfs none /run; mount -t tmpfs none /dev/shm; ip link set lo up
        "$0" run --access net_null0,no-rx=1 --core net_null1,no-rx=1 >first &
        timeout 15 sh -c 'until grep -q ready first; do sleep 0.05; done'
        "$0" ctl status >status
        exec "$0" run --access net_null0,no-rx=1 --core net_null1,no-rx=1""", nodes.binary)
    second = Node(process)
    assert (second.address, second.socket) == ("off", "off")
    assert process.stderr.count("going on without it") == 2 and "ready" not in process.stderr
    assert json.loads((nodes.folder / "status").read_text())["metrics"] == "127.0.0.1:9380"


def test_options_override_the_file_and_other_threads_avoid_the_workers_cpu(nodes):
    allowed = os.sched_getaffinity(0)
    (nodes.folder / "other.toml").write_text(PASS_ALL)
    node = nodes.start("--observe", "--policy", "other.toml", "--metrics", "off",
                       config=f'mode = "bypass"\nworkers.cpus = [{max(allowed)}]\n'
                              f'etcd = {{ endpoints = "http://127.0.0.1:{free_port()}", key = "k" }}')
    status = node.status()
    assert (status["mode"], status["policy"]["hash"], status["metrics"]) == ("observe", hash_of(PASS_ALL), None)
    assert status["etcd"] is None
    for task in Path(f"/proc/{status['pid']}/task").iterdir():
        name = (task / "comm").read_text().strip()
        if name in ("worker-0", "control", "policy", "state"):
            expected = {max(allowed)} if name == "worker-0" else allowed - {max(allowed)} or allowed
            assert os.sched_getaffinity(int(task.name)) == expected, name


def test_a_stalled_worker_fails_the_health_checks_and_starves_the_watchdog(nodes):
    notices = nodes.cleanup.enter_context(socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM))
    notices.bind(str(nodes.sockets / "notify"))
    notices.settimeout(15)
    # The worker blocks while it writes its frames to a pipe that nobody reads.
    os.mkfifo(nodes.folder / "a-out1.pcap")
    pipe = os.open(nodes.folder / "a-out1.pcap", os.O_RDWR | os.O_NONBLOCK)
    nodes.cleanup.callback(os.close, pipe)
    node = nodes.start(under=["env", f"NOTIFY_SOCKET={notices.getsockname()}", "WATCHDOG_USEC=400000"],
                       sends=[invite("tel:+431234", "ordinary")] * 300)
    assert notices.recv(99) == b"READY=1"

    wait_for(lambda: node.get("/livez")[0] == 503, "the stall to show")
    assert node.get("/readyz") == (503, "a worker has stalled\n") and node.metric("worker_up") == 0
    notices.settimeout(0.5)
    with pytest.raises(TimeoutError):
        for _ in range(50):
            notices.recv(99)

    def has_recovered():
        with contextlib.suppress(BlockingIOError):
            os.read(pipe, 1 << 20)
        return node.metric("frames_sent_total") == 300 and node.get("/livez")[0] == 200
    wait_for(has_recovered, "the worker to move again")
    notices.settimeout(15)
    assert notices.recv(99) == b"WATCHDOG=1"


@pytest.mark.skipif(os.geteuid() != 0, reason="locking memory needs root")
@pytest.mark.parametrize("may_lock", [True, False])
def test_all_of_the_code_is_locked_in_memory_or_none(nodes, may_lock):
    limited = ("prlimit", "--memlock=8000000", "setpriv", "--bounding-set=-ipc_lock")
    node = nodes.start(under=() if may_lock else limited)
    wait_for(lambda: not node.status()["filling_tables"], "the tables to be resident")
    mappings = Path(f"/proc/{node.process.popen.pid}/smaps").read_text()
    flags = re.findall(r" r-xp [^\n]* /.*?VmFlags:([^\n]*)", mappings, re.DOTALL)
    assert {"lo" in each.split() for each in flags} == {may_lock}
