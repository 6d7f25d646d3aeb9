"""The metrics, the alerts and the dashboard, with promtool and a real Prometheus."""

import json
import re
import subprocess
from pathlib import Path

import pytest
import sip
from node import PHONE, free_port, invite
from prometheus import ALERTS, Prometheus

ROOT = Path(__file__).resolve().parents[2]
CALLS = [invite("tel:133", "home"), invite("tel:17", "abroad", cell=sip.IN_FRANCE), b"not SIP at all\r\n\r\n"]


def test_the_metrics_count_what_crossed_and_pass_promtool(nodes):
    nodes.policy.write_text(sip.policy(more="[mark]\nredirect_failures = false"))
    node = nodes.start(sends=CALLS, answers=[CALLS[0].response(486)])
    node.await_metric("emergency_calls_total", 1, outcome="failed")
    text = node.get("/metrics")[1]
    assert set(re.findall(r"^sosgate_emergency_requests_total{(.*)} 1$", text, re.MULTILINE)) == {
        'action="mark",detected_by="number",roaming="home",access="eps"',
        'action="reject",detected_by="number",roaming="outbound",access="eps"'}
    assert node.metric("emergency_requests_total") == 2
    assert node.metric("fail_open_total", reason="malformed_sip") == 1 == node.metric("fail_open_total")
    assert node.metric("port_frames_total", port="access", direction="received") == 3
    assert PHONE not in text and "436640000001" not in text
    subprocess.run(["promtool", "check", "metrics"], input=text, text=True, check=True)
    assert [node.get(path)[0] for path in ("/livez", "/readyz", "/v1/status")] == [200, 200, 404]


def from_a_phone(request):
    return request.but(P_Preferred_Identity=request["From"].split(";")[0])


def behind_a_proxy(request):
    return request.but(Via=["SIP/2.0/UDP 198.51.100.253;branch=z9hG4bK-proxy", *request.all("Via")])


@pytest.mark.parametrize("placement, ports, unlisted", [
    ("gm", "", [5070, 6100, 6101]), ("mw", "", []), ("gm", 'sip.ports = "ANY"', []),
    ("mw", 'sip.ports = [5070, "6000-6100"]', [5060, 6101])])
def test_sip_on_unlisted_ports_is_named(nodes, placement, ports, unlisted):
    nodes.policy.write_text(sip.policy(placement))
    shape = behind_a_proxy if placement == "mw" else bytes
    node = nodes.start(config=ports, sends=[(PHONE, shape(invite("tel:133", f"call-{port}")), port)
                                            for port in (5060, 5070, 6100, 6101)])
    node.await_metric("emergency_requests_total", 4)
    assert node.metric("unenforced_requests_total") == len(unlisted)
    assert node.metric("fail_open_total", reason="unlisted_port") == len(unlisted)
    status = node.status()
    assert (status["unlisted_ports"], len(status["warnings"])) == (unlisted, bool(unlisted))
    for warning in status["warnings"]:
        assert ", ".join(map(str, unlisted)) in warning
        node.await_log(warning)


@pytest.mark.parametrize("wrong, right", [("gm", "mw"), ("mw", "gm")])
def test_a_wrong_placement_is_logged_once_and_shown_until_it_is_mended(nodes, wrong, right):
    nodes.policy.write_text(sip.policy(wrong))
    shape = behind_a_proxy if right == "mw" else from_a_phone
    node = nodes.start(sends=[shape(invite("tel:133", f"call-{number}")) for number in range(20)])
    node.await_metric("emergency_requests_total", 20)
    node.await_log(f'placement is "{wrong}"')
    (warning,) = node.status()["warnings"]
    assert f'set placement = "{right}"' in warning and node.metric("placement", placement=wrong) == 1
    assert node.ask("POST", "trace", '{"timeout":2}')[1]["timed_out"]
    assert node.process.stderr.count("placement is") == 1
    nodes.policy.write_text(sip.policy(right))
    node.ask("POST", "reload")
    assert node.status()["warnings"] == [] and node.metric("placement", placement=right) == 1


@pytest.mark.parametrize("placement", ["gm", "mw"])
def test_doubled_frames_and_other_protocols_move_nothing_that_an_alert_reads(nodes, placement):
    nodes.policy.write_text(sip.policy(placement))
    shape = behind_a_proxy if placement == "mw" else bytes
    rtp, dns = bytes([0x80, 96]) + bytes(170), bytes.fromhex("123401000001000000000000") + b"\3ims\7example\0\0\1\0\1"
    traffic = [shape(CALLS[0]), shape(CALLS[1]), b"\r\n\r\n", bytes(4), (PHONE, rtp, 40000), (PHONE, dns, 53),
               (PHONE, b"<14>a line for syslog", 514)]
    node = nodes.start(sends=[each for each in traffic for _ in range(2)])
    node.await_metric("frames_received_total", 2 * len(traffic))
    node.await_metric("emergency_requests_total", 2)
    assert [node.metric(name) for name in ("fail_open_total", "blind_packets_total", "discards_total")] == [0, 0, 0]
    assert node.status()["warnings"] == []


def test_the_manual_lists_every_counter_metric_and_alert(nodes):
    node = nodes.start()
    manual = (ROOT / "docs/monitoring.md").read_text()
    table = (ROOT / "docs/counters.md").read_text()
    assert re.findall(r"^\| `(\w+)` \|", table, re.MULTILINE) == list(node.ask("GET", "counters")[1])
    for metric in re.findall(r"^# TYPE sosgate_(\w+)", node.get("/metrics")[1], re.MULTILINE):
        assert f"`{metric}`" in manual or f"`{metric.removesuffix('_total')}`" in table, metric
    assert [name for name in re.findall(r"alert: (\w+)", ALERTS.read_text()) if f"`{name}`" not in manual] == []


def test_every_alert_has_a_test_that_passes():
    tests = ROOT / "deploy/alerts_test.yml"
    tested = set(re.findall(r"alertname: (\w+)", tests.read_text()))
    assert set(re.findall(r"alert: (\w+)", ALERTS.read_text())) == tested
    subprocess.run(["promtool", "test", "rules", tests], check=True)


def test_every_dashboard_query_has_an_answer_in_prometheus(nodes):
    nodes.policy.write_text(sip.policy("mw"))
    node = nodes.start(sends=CALLS)
    query = Prometheus(nodes.spawn, nodes.folder, node.address, free_port()).query
    assert query("sum(sosgate_emergency_requests_total)")[0]["value"][1] == "2"

    panels = json.loads((ROOT / "deploy/dashboard.json").read_text())["panels"]
    for target in (target for panel in panels for target in panel["targets"]):
        result = query(target["expr"].replace("$__rate_interval", "1m").replace("$instance", ".+"))
        assert result, target["expr"]
        assert set(re.findall(r"{{(\w+)}}", target["legendFormat"])) - {"group"} <= set(result[0]["metric"]), target
    # This node has no etcd; every other series that an alert reads must exist before anything has gone wrong.
    for selector in set(re.findall(r"\bsosgate_\w+(?:{.*?})?", ALERTS.read_text())) - {"sosgate_etcd_up"}:
        assert query(selector), selector
