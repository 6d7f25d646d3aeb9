"""Crashes, restarts and clocks, under systemd."""

import datetime
import json
import time
from concurrent.futures import ThreadPoolExecutor

import calls
import pytest
import sip
from guest import until
from wire import probe


@pytest.fixture(autouse=True)
def serving(guest, wire):
    guest.serve(wire)


def outage(guest, wire, command):
    """Runs the command, which must end the process, and returns the longest time for which no frame crossed."""
    before = guest.unit("MainPID")

    def disturb():
        guest.run(command.format(pid=before))
        guest.await_forwarding(wire)
    with ThreadPoolExecutor() as pool, wire.cables() as (access, core):
        last, longest = time.monotonic(), 0
        disturbance = pool.submit(disturb)
        while not disturbance.done():
            if access.send(probe()) in core.arrivals(0.1):
                last, longest = time.monotonic(), max(longest, time.monotonic() - last)
                time.sleep(0.02)
        disturbance.result()
    assert guest.unit("MainPID") != before
    return max(longest, time.monotonic() - last)


@pytest.mark.parametrize("how, command, result", [
    ("kill -9", "kill -9 {pid}; while kill -0 {pid}; do sleep 0.1; done", "signal"),
    ("a frozen worker", "python3 /mnt/freeze.py {pid}", "watchdog")], ids=["kill-9", "frozen-worker"])
def test_the_service_comes_back_with_its_state(guest, wire, capsys, how, command, result):
    pcscf, core = wire.tcp_pair()
    path = f"sip:before-{result}@pcscf.operator.example;lr"
    calls.register(pcscf, core, path)
    calls.check_all(pcscf, core)
    until(lambda: guest.attempt(f"grep -q before-{result} /var/lib/sosgate/registrations*")[0] == 0, "it to be saved")
    seconds = outage(guest, wire, command)
    with capsys.disabled():
        print(f"\nNo frame crossed for {seconds:.1f} s after {how}.")
    assert f"Failed with result '{result}'" in guest.run("journalctl --sync; journalctl -u sosgate -n 30 -o cat")
    assert calls.check_redirected(pcscf) == f"<{path}>"
    calls.check_all(pcscf, core)


def test_a_refused_policy_does_not_keep_the_service_down(guest, wire):
    good = guest.ctl("status")["policy"]["hash"]
    guest.write("/etc/sosgate/policy.toml", "version = 1\n[netwrok]\n")
    try:
        assert guest.attempt("systemctl reload sosgate")[0] != 0
        guest.run("systemctl restart sosgate")
        guest.await_forwarding(wire)
        policy = guest.ctl("status")["policy"]
        assert (policy["hash"], policy["source"]) == (good, "saved")
        assert guest.metric("policy_last_reload_successful") == 0
        assert 'policy.toml:2: unknown key "netwrok"' in guest.log()
        calls.check_all(*wire.udp_pair())
    finally:
        guest.write("/etc/sosgate/policy.toml", sip.untimed("mw"))
    guest.run("systemctl reload sosgate")
    assert guest.metric("policy_last_reload_successful") == 1


def test_a_stop_drains_first(guest):
    run = guest.unit("InvocationID")
    guest.run("systemctl stop sosgate; journalctl --sync")
    assert guest.unit("Result") == "success"
    assert "sosgate: draining" in guest.run(f"journalctl -o cat _SYSTEMD_INVOCATION_ID={run}")


def test_records_follow_a_step_of_the_clock_and_timers_do_not(guest, wire):
    pcscf, core = wire.udp_pair()
    calls.register(pcscf, core)
    guest.run("date --set '+1 day'")
    try:
        def is_timed_by_the_system():
            before = float(guest.run("date +%s.%N"))
            call_id = calls.check_marked(pcscf, core)["Call-ID"]
            line = until(lambda: guest.attempt(f"grep -m1 {call_id} /var/log/sosgate/audit.log")[1], "its verdict")
            recorded = datetime.datetime.fromisoformat(json.loads(line)["time"]).timestamp()
            return before - 0.1 < recorded < float(guest.run("date +%s.%N")) + 0.1
        until(is_timed_by_the_system, "a record with the new time")
        # It was granted for an hour, of which only seconds have passed.
        guest.run("systemctl restart sosgate")
        guest.await_forwarding(wire)
        assert calls.check_redirected(pcscf) == f"<{calls.PATH}>"
    finally:
        guest.run("systemctl stop sosgate; date --set '-1 day'")


@pytest.mark.parametrize("how", ["reboot", "cut_power"])
def test_the_service_starts_with_the_machine_and_has_its_registrations(guest, wire, how):
    pcscf, core = wire.udp_pair()
    path = f"sip:before-{how}@pcscf.operator.example;lr"
    guest.run("sync")
    calls.register(pcscf, core, path)
    # Left to itself, the kernel would write the file after 30 s.
    time.sleep(5 * (how == "cut_power"))
    getattr(guest, how)()
    guest.await_forwarding(wire)
    assert guest.unit("NRestarts") == "0", "it waited for dpdk.service"
    assert calls.check_redirected(pcscf) == f"<{path}>"
    assert "damaged" not in guest.log()
