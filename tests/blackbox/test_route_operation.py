"""What the operator sees of routes and does to them: ctl, metrics, probes, check and explain."""

import json
import signal
import socket
import subprocess
import threading
from pathlib import Path

import pytest
import sip
from node import free_port, invite
from rig import wait_for

A, B = "sip:ecscf-a.example;lr", "sip:ecscf-b.example;lr"
AREAS = """[[areas]]
name = "north"
tac = "00A0-00AF"
[[areas]]
name = "south"
tac = "0200"
[[routes]]
when.area = "north"
target = "tel:+431555112"
[[routes]]
when = { area = "south", urn = "urn:service:sos.police" }
ecscf_uri = "sip:south.example;lr"
"""


def policy(first="", more=""):
    return sip.policy("mw", f'{more}[[routes]]\nname = "a"\necscf_uri = "{A}"\n{first}\n', B)


def states(node, field="state"):
    return {each["name"]: each[field] for each in node.status()["routes"]}


def await_first(node, state, field="state"):
    wait_for(lambda: states(node, field)["a"] == state, f"the route's {field} to be {state}")


class Probed:
    """Answers each OPTIONS on loopback with `status`, or not at all."""

    def __init__(self, cleanup, status):
        self.status, self.requests = status, []
        self.socket = cleanup.enter_context(socket.socket(type=socket.SOCK_DGRAM))
        self.socket.bind(("127.0.0.1", 0))
        self.socket.settimeout(5)
        self.address = sip.host_port(*self.socket.getsockname())
        threading.Thread(target=self.serve, daemon=True).start()

    def serve(self):
        for _ in range(120):
            try:
                data, source = self.socket.recvfrom(65536)
                self.requests.append(sip.Message.parse(data))
                for reply in [b"junk", *([bytes(self.requests[-1].response(self.status))] if self.status else [])]:
                    self.socket.sendto(reply, source)
            except OSError:
                return

    def await_more(self, count):
        wanted = len(self.requests) + count
        wait_for(lambda: len(self.requests) >= wanted, "more probes")


@pytest.mark.parametrize("how, flags, config, mode, state", [
    (signal.SIGKILL, [], 'mode = "observe"', "bypass", "maintenance"),
    (signal.SIGKILL, [], 'mode = "enforce"', "enforce", "maintenance"),
    (signal.SIGKILL, ["--observe"], 'mode = "observe"', "observe", "maintenance"),
    (signal.SIGTERM, [], 'mode = "observe"', "observe", "in_service")], ids=["crash", "new-mode", "flag", "stop"])
def test_what_ctl_has_set_outlasts_a_crash_and_not_a_stop(nodes, how, flags, config, mode, state):
    nodes.policy.write_text(policy())
    node, saved = nodes.start(config='mode = "observe"'), nodes.folder / "a-state/overrides"
    node.ask("PUT", "route", '{"route": "a", "maintenance": true}')
    node.ask("PUT", "mode", '{"mode": "bypass"}')
    wait_for(lambda: saved.exists() and "bypass" in saved.read_text(), "the overrides to be saved")
    node.process.stop(how)
    node = nodes.start(*flags, config=config)
    assert (node.status()["mode"], states(node)) == (mode, {"a": state, B: "in_service"})


@pytest.mark.parametrize("edit, names", [("", {"a", B}), ("# Mended.", {B})], ids=["same-file", "edited-file"])
def test_a_rollback_outlasts_a_crash_until_the_file_changes(nodes, edit, names):
    nodes.policy.write_text(policy())
    node, saved, second = nodes.start(), nodes.folder / "a-state/overrides", sip.policy("mw", "", B)
    nodes.policy.write_text(second)
    node.ask("POST", "reload")
    withdrawn = node.status()["policy"]["hash"]
    node.ask("POST", "rollback")
    wait_for(lambda: saved.exists() and withdrawn in saved.read_text(), "the overrides to be saved")
    node.process.kill()
    nodes.policy.write_text(second + edit)
    node = nodes.start()
    assert set(states(node)) == names
    node.ask("POST", "reload")
    assert set(states(node)) == {B}


@pytest.mark.parametrize("version, routes, mode", [(1, '["gone"]', "observe"), (2, "[]", "enforce"),
                                                   (1, "[7]", "enforce"), (1, '["', "enforce")])
def test_overrides_of_version_1_open_and_others_are_set_aside(nodes, version, routes, mode):
    (nodes.folder / "a-state").mkdir()
    (nodes.folder / "a-state/overrides").write_text(
        f'{{"version":{version},"configured_mode":"enforce","mode":"observe","withdrawn_policy":"",'
        f'"maintenance":{routes}}}')
    assert nodes.start().status()["mode"] == mode
    assert (nodes.folder / "a-state/overrides.damaged").exists() == (mode == "enforce")


def test_maintenance_shows_everywhere_and_outlasts_a_reload(nodes, sosgate):
    hostile = 'x"\\ <b>'
    nodes.policy.write_text(policy(more=f"[[routes]]\nname = '{hostile}'\nwhen.access = 'wlan'\necscf_uri = '{A}'\n"))
    node = nodes.start()

    def ctl(*words, status=0):
        return sosgate("ctl", "--control", node.socket, "route", *words, status=status)
    assert node.status()["routes"][1] == {"name": "a", "ecscf_uri": A, "target": None, "state": "in_service",
                                          "since": None, "failures": 0, "probe": None}
    ctl("sip:ECSCF-A.example", "out")
    assert states(node) == {hostile: "maintenance", "a": "maintenance", B: "in_service"}
    assert node.metric("route_state", route="a", state="maintenance") == 1 == node.metric("route_state", route="a")
    subprocess.run(["promtool", "check", "metrics"], input=node.get("/metrics")[1], text=True, check=True)
    node.await_log("route a is out for maintenance")

    nodes.policy.write_text(policy())
    node.ask("POST", "reload")
    assert states(node) == {"a": "maintenance", B: "in_service"}
    assert json.loads(ctl("A", "in").stdout)["routes"][0]["state"] == "in_service"
    assert 'no route has the name or the URI "c"' in ctl("c", "out", status=1).stderr
    assert "not one of out, in" in ctl("a", "down", status=2).stderr
    assert node.ask("PUT", "route", '{"route":1}')[0] == 400


def test_a_probe_counts_only_once_it_has_been_answered_and_the_operator_knows_better(nodes):
    probed = Probed(nodes.cleanup, None)
    nodes.policy.write_text(policy(f'probe = "{probed.address}"'))
    node = nodes.start()
    probed.await_more(5)
    assert (states(node)["a"], states(node, "probe")) == ("in_service", {"a": "never_answered", B: None})
    first = probed.requests[0]
    assert (first.start, first["Max-Forwards"]) == (f"OPTIONS sip:{probed.address} SIP/2.0", "0")
    probed.status = 405
    await_first(node, "up", "probe")
    probed.status = 503
    node.await_log("route a is out of service: its probes fail")
    assert node.metric("route_state", route="a", state="out_of_service") == 1
    probed.status = 200
    node.await_log("route a is in service")
    probed.status = None
    await_first(node, "out_of_service")
    node.ask("PUT", "route", '{"route": "a", "maintenance": false}')
    probed.await_more(2)
    assert (states(node)["a"], states(node, "probe")["a"]) == ("in_service", "down")


def test_a_probe_follows_a_real_ecscf(nodes, examples):
    port = free_port()
    address = socket.getaddrinfo("localhost", port)[0][4][0]
    ecscf = nodes.spawn("kamailio", "-DD", "-f", examples / "kamailio/ecscf.cfg", "-Y", nodes.folder / "run",
                        "-A", f"LISTEN={sip.host_port(address, port)}")
    nodes.policy.write_text(policy(f'probe = "sip:localhost:{port}"'))
    node = nodes.start()
    await_first(node, "up", "probe")
    ecscf.kill()
    await_first(node, "out_of_service")


def test_failed_calls_show_in_the_status_and_a_probe_ends_the_hold_down(nodes):
    probed = Probed(nodes.cleanup, None)
    nodes.policy.write_text(policy(f'probe = "{probed.address}"', "[mark]\nhold_down = 1\n"))
    calls = [invite("tel:133", f"call-{each}", user=f"+4366400{each}") for each in range(3)]
    node = nodes.start("--audit", "-", sends=calls, answers=[each.response(503) for each in calls])
    node.await_log("route a is out of service: calls fail on it")
    assert states(node, "failures")["a"] == 3 and states(node, "since")["a"]
    assert node.process.stdout.count('"route":"a"') >= 3
    probed.status = 200
    await_first(node, "in_service")


@pytest.fixture
def written(tmp_path):
    def write(more, name="p.toml", ecscf=None):
        (tmp_path / name).write_text(sip.policy("mw", more, ecscf))
        return name
    return write


def test_check_warns_of_an_area_or_a_urn_with_no_route(sosgate, written):
    south, outside = sosgate("check", written(AREAS)).stderr.splitlines()
    assert "p.toml:18: warning: area south has no route for urn:service:sos, urn:service:sos.fire," in south
    assert "a caller outside the areas has no route for urn:service:sos, urn:service:sos.police," in outside
    assert "sos.police" not in south
    assert sosgate("check", written(AREAS, ecscf=B)).stderr == ""
    police_only = '[[routes]]\nwhen.urn = "urn:service:sos.police"\ntarget = "tel:+431555133"'
    assert "the policy has no route for urn:service:sos, " in sosgate("check", written(police_only)).stderr
    never = '[[routes]]\nwhen.number = "55555"\ntarget = "tel:+431555133"'
    assert "route tel:+431555133 can never match" in sosgate("check", written(never, ecscf=B)).stderr


def test_explain_and_expectations_name_the_area_and_the_route(sosgate, written):
    shown = sosgate("explain", "133", "--tac", "200", "--policy", written(AREAS)).stdout
    assert "the cell is in area south; route sip:south.example;lr at p.toml:24" in shown
    assert "the Request-URI becomes tel:+431555112" in sosgate("explain", "133", "--policy", "p.toml").stdout
    assert "no route matches" in sosgate("explain", "144", "--tac", "0200", "--policy", "p.toml").stdout
    assert "hex digits" in sosgate("explain", "133", "--tac", "north", status=2).stderr

    expectation = '[[expect]]\ncall = {{ dial = "133", tac = "{}" }}\nverdict = {{ route = "tel:+431555112" }}'.format
    sosgate("check", written(AREAS + expectation("00AF")))
    assert "gets route none, not tel:" in sosgate("check", written(AREAS + expectation("00B0")), status=1).stderr


def test_the_diff_shows_a_cell_that_has_changed_its_route(sosgate, written):
    moved = AREAS.replace("00A0-00AF", "00A0-00A7").replace('"0200"', '["0200", "00A8-00AF"]')
    shown = sosgate("check", written(AREAS), "--diff", written(moved, "new.toml")).stdout
    assert ("133: mark (urn:service:sos.police, to tel:+431555112) -> "
            "mark (urn:service:sos.police, to sip:south.example;lr)") in shown
    assert "at TAC 00A8" in shown and "TAC 00A0" not in shown and "TAC 0200" not in shown
    shown = sosgate("check", written(AREAS, ecscf=B), "--diff", written(AREAS, "new.toml")).stdout
    assert f"to tel:+431555112 or {B}) -> mark (urn:service:sos.police, to tel:+431555112)" in shown


def test_the_packaged_policy_does_what_it_says(replay, network):
    packaged = (Path(__file__).parents[2] / "deploy/debian/policy.toml").read_text()
    for name, phone in ("seen", network.phone().register()), ("unseen", network.phone()):
        phone.get(phone.dial("tel:17", name, sip.IN_FRANCE).response(503))
    result = replay(network.records, policy=packaged.replace('"mw"', f'"{network.placement}"'))
    assert result.decided("action") == {"seen": "mark", "unseen": "mark"}
    assert [message.status for message, _ in result.messages if message.method == "INVITE"] == [None, 380, None, 503]
    assert "gets a 380 if the core then fails the call" in packaged
