"""What the audit log says of a caller, and how a call in progress outlives the process."""

import hmac
import json
import signal
import stat

import frames
import pcap
import pytest
import sip
from audit import lines_of
from node import CORE, PHONE, invite, registration
from rig import wait_for

IMSI = f"<sip:232010000000001@{sip.DOMAIN}>"
INSTANCE = '<sip:u@198.51.100.1>;+sip.instance="<{}>"'
NO_SIM = {"From": sip.ANONYMOUS, "Contact": INSTANCE.format("urn:gsma:imei:00000000-000007-0")}
SDP = {"Content_Type": "application/sdp"}
ECALL = b"--b\r\nContent-Type: application/EmergencyCallData.eCall.MSD\r\n\r\n\x02\r\n--b--\r\n"
WIFI = "IEEE-802.11;i-wlan-node-id=020000000001"
NORTH = '[[areas]]\nname = "north"\ntac = "00A0-00AF"\n'


@pytest.mark.parametrize("changes, expected", [
    ({"P_Asserted_Identity": f"{IMSI}, <tel:+44-7700-900001>"}, {"callback": "tel:+447700900001"}),
    ({"P_Asserted_Identity": [IMSI, "<sip:%2B447700900001@x.example;user=phone>"]}, {"callback": "tel:+447700900001"}),
    ({"P_Asserted_Identity": "<tel:07700900001;phone-context=+44>, <sip:+447700900002@x.example>"},
     {"callback": "tel:+447700900002"}),
    ({"P_Asserted_Identity": "<sip:07700900001@x.example>"}, {"callback": "tel:07700900001"}),
    ({"P_Asserted_Identity": "<sip:1001;phone-context=a.example@a.example;user=phone>"},
     {"callback": "tel:1001;phone-context=a.example"}),
    ({"From": sip.ANONYMOUS, "P_Asserted_Identity": "<tel:+4310>"}, {"callback": "tel:+4310", "anonymous": True}),
    ({"From": sip.ANONYMOUS, "P_Asserted_Identity": "<tel:+4310>", "Privacy": "id"}, {"anonymous": False}),
    ({"To": "<tel:+436640000002>"}, {"dialled": None}),
    ({"P_Preferred_Identity": "<tel:+447700900003>"}, {"callback": "tel:+447700900003"}),
    ({"From": IMSI + ";tag=1"}, {"callback": None, "anonymous": False}),
    (NO_SIM, {"callback": None, "anonymous": True, "imei": "00000000-000007-0", "instance": None}),
    (NO_SIM | {"P_Preferred_Identity": "<sip:000000000000070@x.example>"}, {"callback": None, "anonymous": True}),
    ({"Contact": INSTANCE.format("URN:GSMA:IMEI:00000000-000007-0;svn=42")}, {"imei": "00000000-000007-0"}),
    ({"Contact": INSTANCE.format("urn:uuid:1")}, {"imei": None, "instance": "urn:uuid:1"}),
    ({}, {"cell": "2320100a10b2c3d4", "tac": "00A1", "dialled": None, "rtt": False, "ecall": False}),
    ({"P_Access_Network_Info": [sip.AT_HOME, '3GPP-E-UTRAN;utran-cell-id-3gpp="2320100B20000001";network-provided']},
     {"cell": "2320100B20000001", "tac": "00B2"}),
    ({"P_Access_Network_Info": WIFI, "Cellular_Network_Info": sip.AT_HOME}, {"cell": "2320100a10b2c3d4"}),
    ({"P_Access_Network_Info": WIFI}, {"cell": None, "tac": None}),
    ({"To": '"112"<tel:112;phone-context=x.example>'}, {"dialled": "112", "number": None}),
    ({"To": '"144" <urn:service:sos>'}, {"dialled": "144"}),
    ({"To": "Emergency <urn:service:sos>", "user_agent": "Maker/Model 7"},
     {"dialled": None, "user_agent": "Maker/Model 7"}),
    (SDP | {"body": sip.sdp(0) + b"m=text 40002 RTP/AVP 98\r\n"}, {"rtt": True}),
    (SDP | {"body": sip.sdp(0) + b"m=text 0 RTP/AVP 98\r\na=x:m=text 1\r\n"}, {"rtt": False}),
    ({"Content_Type": "multipart/mixed;boundary=b", "body": ECALL}, {"ecall": True, "rtt": False}),
    ({"start": "INVITE tel:133 SIP/2.0"}, {"dialled": "133", "list_entry": "AT policy.toml:7"}),
    ({"start": "INVITE tel:144 SIP/2.0"}, {"list_entry": "AT built_in"}),
    ({"From": "<sip:+33199001234@ims.mnc001.mcc208.3gppnetwork.org>;tag=1"}, {"partner": "Voisin"}),
])
def test_the_details_of_a_request(replay, changes, expected):
    request = invite("urn:service:sos", "call").but(**changes)
    packet = frames.Ip(PHONE, CORE).udp(bytes(request), (5060, 5060))
    policy = sip.policy("mw", '[[partners]]\nname = "Voisin"\nplmns = "208-01"')
    (verdict,) = replay([frames.ethernet(packet)], policy=policy).verdicts
    assert {key: verdict[key] for key in expected} == expected


@pytest.mark.parametrize("on_emergency", [False, True])
def test_the_registration_has_the_number_that_the_request_lacks(network, on_emergency):
    phone = network.phone(user="232010000000001")
    phone.register(P_Associated_URI=f"{IMSI}, <sip:alice@{sip.DOMAIN}>, <tel:+436640000009>")
    if on_emergency:
        phone.register(sos=True, P_Associated_URI=IMSI)
    phone.dial("urn:service:sos", "call")
    assert network.play().decided("callback") == {"call": "tel:+436640000009"}


def test_a_retry_has_its_calls_id_and_a_redial_another(network):
    phone = network.phone()
    first = phone.dial("tel:133", "x" * 300)
    phone.get(first.response(407))
    network.wait(1)
    phone.send(first.but(CSeq="2 INVITE", Via=[via + "-2" for via in first.all("Via")]))
    phone.dial("tel:133", "x" * 300 + "-other")
    one, retry, other = (each["id"] for each in network.play().verdicts)
    assert one == retry != other


def test_an_ack_tells_of_an_answer_that_was_not_seen_and_that_of_a_failure_does_not(network):
    phone = network.phone()
    answered, failed = phone.dial("tel:133", "answered"), phone.dial("tel:133", "failed")
    phone.get(answered.response(180))
    phone.send(phone.in_dialog(answered, "ACK", 1))
    other_branch = failed.but(Via=[via + "-2" for via in failed.all("Via")])
    phone.send(other_branch.companion("ACK", other_branch.response(503)))
    phone.send(phone.in_dialog(answered, "BYE", 2))
    assert {call_id: words for call_id, words, _ in network.play().records} == {
        "answered": "answered, end not seen", "failed": "no answer"}


def test_ctl_finds_a_registration_by_its_number(nodes, sosgate):
    register, accepted = registration(PHONE, "sip:flow@pcscf.example;lr", user="232010000000001")
    accepted = accepted.but(P_Associated_URI=f"{IMSI}, <tel:+436640000009>, <sip:+431555!.*!@{sip.DOMAIN}>")
    node = nodes.start(sends=[register], answers=[accepted])
    node.await_metric("registrations_learnt_total", 1)

    def users(typed):
        shown = sosgate("ctl", "--control", node.socket, "registration", typed).stdout
        return [each["user"] for each in json.loads(shown)["registrations"]]
    for typed in ("+436640000009", "tel:+43-664-0000009", "0043 664 0000009", "436640000009", "+43155501",
                  "232010000000001"):
        assert users(typed) == ["+436640000009"], typed
    assert users("+436640000008") == []
    assert "not an IP address or a phone number" in sosgate("ctl", "registration", "198.51.100", status=2).stderr


def test_pseudonyms_cover_every_identity(nodes):
    (nodes.folder / "key").write_text("0123456789abcdef")
    calls = [invite("tel:112", name).but(Contact=INSTANCE.format(name), User_Agent="M-7/20270115 (000000000000070)")
             for name in ("urn:gsma:imei:00000000-000007-4", "urn:uuid:secret", "urn:gsma:imei:00000000-000000-0")]
    node = nodes.start(config='audit = { file = "audit.log", pseudonym_key_file = "key" }', sends=calls)
    one, two, placeholder = lines_of(nodes.folder / "audit.log", 3)
    assert [one["callback"], one["imei"], two["instance"]] == [
        hmac.new(b"0123456789abcdef", each, "sha256").hexdigest()[:16]
        for each in (b"tel:+436640000001", b"00000000-000007-0", b"urn:uuid:secret")]
    assert (one["user_agent"], one["version"], placeholder["imei"]) == (f"M-7/20270115 ({'x' * 15})", 1, None)
    assert one["policy"] == node.status()["policy"]["hash"]


def in_dialog(call, method, number):
    return call.but(f"{method} sip:psap@{CORE} SIP/2.0", b"", Via=f"{call['Via']}-{method}",
                    To=call.response(200)["To"], CSeq=f"{number} {method}")


def cores_bye(call):
    return sip.request("BYE", f"sip:u@{PHONE}", call["Call-ID"], CORE).but(From=call.response(200)["To"],
                                                                           To=call["From"])


def sent_to_core(nodes):
    packets = frames.reassemble(frames.split_link(frame)[1]
                                for _, frame in pcap.read((nodes.folder / "a-out1.pcap").read_bytes()))
    return [sip.Message.parse(packet.payload[8:]) for packet in packets]


def first_process(nodes, calls, answers, how=signal.SIGTERM):
    """Leaves these calls in the state directory."""
    node = nodes.start("--audit", "audit.log", sends=calls, answers=answers)
    node.await_metric("sip_messages_total", len(calls) + len(answers))
    saved = nodes.folder / "a-state/calls"
    wait_for(lambda: saved.exists() and all(each["Call-ID"].encode() in saved.read_bytes() for each in calls), "a save")
    node.process.stop(how)
    return saved


@pytest.mark.parametrize("how", [signal.SIGTERM, signal.SIGKILL])
def test_a_call_keeps_its_marking_and_its_details_under_another_policy(nodes, how):
    nodes.policy.write_text(sip.untimed("mw", NORTH))
    call = invite("tel:133", "call").but(User_Agent="Model", Contact=NO_SIM["Contact"])
    saved = first_process(nodes, [call], [], how)
    assert saved.read_bytes().startswith(b"sosgate calls 1\n") and stat.S_IMODE(saved.stat().st_mode) == 0o600

    nodes.policy.write_text(sip.policy("mw", ecscf="sip:other.example;lr"))
    node = nodes.start("--audit", "audit.log", sends=[call, call.companion("CANCEL")])
    node.await_metric("dialog_requests_marked_total", 1)
    node.process.stop()
    assert sent_to_core(nodes) == [sip.marked(each, sip.POLICE, sip.ECSCF) for each in (call, call.companion("CANCEL"))]
    nodes.start("--audit", "audit.log", answers=[call.response(487)])
    (ended,) = lines_of(nodes.folder / "audit.log", 1, "call")
    (verdict,) = lines_of(nodes.folder / "audit.log", 1, "verdict")
    assert (ended["outcome"], ended["status"], ended["rang"], ended["area"]) == ("cancelled", 487, None, "north")
    assert ended["waited"] > 0
    assert [key for key in verdict if ended.get(key) != verdict[key]] == ["event", "transport", "source", "destination"]


def test_what_went_round_the_node_is_inferred_or_unknown(nodes):
    nodes.policy.write_text(sip.untimed())
    calls = acked, ended_by_core, ended_by_phone, seen = [invite(sip.POLICE, name) for name in (
        "acked", "ended-by-core", "ended-by-phone", "seen")]
    first_process(nodes, calls, [acked.response(180), ended_by_phone.response(180), seen.response(200)])
    log = nodes.folder / "audit.log"
    assert {each["call_id"]: each["outcome"] for each in lines_of(log, 4, "progress")} == {
        "acked": "unknown", "ended-by-core": "unknown", "ended-by-phone": "unknown", "seen": "answered"}

    node = nodes.start("--audit", "audit.log", answers=[cores_bye(ended_by_core)],
                       sends=[in_dialog(acked, "ACK", 1), *(in_dialog(each, "BYE", 2) for each in (
                           acked, ended_by_phone, seen))])
    ended = lines_of(log, 3, "call")
    assert {each["call_id"]: (each["outcome"], each["status"], each["waited"] is None, each["duration"] is None)
            for each in ended} == {"acked": ("answered", None, True, True), "seen": ("answered", 200, False, False),
                                   "ended-by-core": ("answered", None, True, True)}
    node.process.stop()
    # Days later.
    nodes.start("--audit", "audit.log", under=["faketime", "-m", "--exclude-monotonic", "+2 days"])
    last = lines_of(log, 4, "call")[3:]
    assert [(each["call_id"], each["outcome"], each["rang"]) for each in last] == [("ended-by-phone", "unknown", True)]


def test_a_stop_writes_the_record_of_a_call_that_has_had_its_failure_or_its_380(nodes):
    failed, abroad = invite(sip.POLICE, "failed"), invite("tel:17", "abroad", cell=sip.IN_FRANCE)
    first_process(nodes, [failed, abroad], [failed.response(503)])
    node = nodes.start("--audit", "audit.log", sends=[failed.companion("ACK", failed.response(503)), abroad])
    node.await_metric("retransmissions_total", 1)
    assert node.metric("dialog_requests_marked_total") == 1 and node.ask("GET", "calls")[1]["calls"] == []
    node.process.stop()
    assert sorted((each["event"], each.get("outcome")) for each in lines_of(nodes.folder / "audit.log", 4)) == [
        ("call", "failed"), ("call", "redirected"), ("verdict", None), ("verdict", None)]


def test_without_a_state_directory_a_stop_leaves_open_calls_unknown(nodes):
    ringing, talking = invite(sip.POLICE, "ringing"), invite(sip.POLICE, "talking")
    (nodes.folder / "a-state").write_text("not a directory")
    node = nodes.start("--audit", "audit.log", sends=[ringing, talking],
                       answers=[ringing.response(180), talking.response(200)])
    (progress,) = lines_of(nodes.folder / "audit.log", 1, "progress")
    assert (progress["call_id"], progress["outcome"]) == ("talking", "answered")
    node.process.stop()
    assert {each["call_id"]: each["outcome"] for each in lines_of(nodes.folder / "audit.log", 2, "call")} == {
        "ringing": "unknown", "talking": "answered"}


def test_calls_that_find_no_room_after_a_restart_get_their_record(nodes):
    nodes.policy.write_text(sip.untimed())
    calls = [invite(sip.POLICE, f"call-{number}") for number in range(300)]
    first_process(nodes, calls, [])
    node = nodes.start("--audit", "audit.log", tables="limits = { registrations = 64, calls = 64, connections = 64 }")
    node.await_log("calls found no room; raise limits.calls")
    kept = {each["call_id"] for each in node.ask("GET", "calls")[1]["calls"]}
    ended = lines_of(nodes.folder / "audit.log", 300 - len(kept), "call")
    assert sorted([*kept, *(each["call_id"] for each in ended)]) == sorted(each["Call-ID"] for each in calls)
    assert len(kept) >= 64 and {each["outcome"] for each in ended} == {"unknown"}


def test_a_file_of_calls_from_a_newer_release_is_set_aside(nodes):
    saved = first_process(nodes, [invite(sip.POLICE, "call")], [])
    saved.write_bytes(saved.read_bytes().replace(b"calls 1", b"calls 2"))
    node = nodes.start()
    node.await_log("its format is not version 1, which this release reads; it is set aside")
    assert node.ask("GET", "calls")[1]["calls"] == [] and saved.with_suffix(".damaged").exists()


def test_metrics_by_area_number_and_route_are_bounded_by_the_policy(nodes):
    nodes.policy.write_text(sip.policy("mw", NORTH + '[[routes]]\nname = "east"\necscf_uri = "sip:e.example;lr"'))
    failing, elsewhere = invite("tel:133", "failing"), invite("urn:service:sos", "other", cell=None).but(To="<tel:77>")
    node = nodes.start(sends=[failing, elsewhere], answers=[failing.response(503), elsewhere.response(503)])
    node.await_metric("area_calls_total", 1, area="none", result="failed")
    assert node.metric("number_calls_total", number="other", result="failed") == 1
    assert node.metric("route_calls_total", route="east", result="failed") == 1
    assert node.metric("emergency_call_wait_seconds_bucket", result="failed", le="5") == 1
    assert [node.metric("area_calls_total", area="north"), node.metric("number_calls_total", number="144")] == [0, 0]
    assert 'number="77"' not in node.get("/metrics")[1]

    nodes.policy.write_text(sip.policy("mw", NORTH.replace("north", "south")))
    node.ask("POST", "reload")
    text = node.get("/metrics")[1]
    assert 'area="south"' in text and 'area="north"' not in text and 'route="east"' not in text
    assert node.metric("area_calls_total", area="none") == 1
