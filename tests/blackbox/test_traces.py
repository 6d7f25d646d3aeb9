"""`sosgate survey` on captures as people make them: filtered, cut off, made up by a tool, or from a modem."""

import json
import random
import struct

import pcap
import pytest
import sip
import wrappings as wrap
from frames import ACK, ESP, SYN, Ip, ethernet
from surveyed import PCSCF, PHONE, SCSCF, Capture, proxied, register, request

V4, V6 = Ip(PCSCF[0], SCSCF[0]), Ip("2001:db8::1", "2001:db8::2")
MIRROR = Ip("192.0.2.1", "192.0.2.2")
PORTS = (PCSCF[1], SCSCF[1])
CALL = proxied(request("tel:133", "call")).but(body=sip.sdp(2000))
RINGING, ANSWER = CALL.response(180), CALL.response(200).but(body=sip.sdp(2000))
BYE = CALL.companion("BYE", ANSWER).but(CSeq="2 BYE")
STORY = [(0, CALL), (0.1, RINGING), (0.5, ANSWER), (60.5, BYE)]
TOLD = [("133", "2023-11-14T22:13:20.000", "answered", 0.5, 60.0)]
both_versions = pytest.mark.parametrize("ip", [V4, V6], ids=["ipv4", "ipv6"])


@pytest.fixture
def survey(sosgate, tmp_path):
    """The JSON, with the text and the page added under `all`."""
    def run(capture, *flags, policy=sip.policy("mw")):
        (tmp_path / "in.pcap").write_bytes(pcap.classic(capture) if isinstance(capture, list) else bytes(capture))
        (tmp_path / "policy.toml").write_text(policy)
        command = "survey", "in.pcap", "--policy", "policy.toml", *flags
        data, text = sosgate(*command, "--json").stdout, sosgate(*command, "--html", "page.html").stdout
        return json.loads(data) | {"all": data + text + (tmp_path / "page.html").read_text()}

    return run


def told(found):
    return [(each["dialled"], each["time"][:23], each["outcome"], each["time_to_answer"], each["duration"])
            for each in found["emergency_calls"]]


def datagrams(ip):
    return [(time, ip.reversed().udp(each, PORTS[::-1]) if each.status else ip.udp(each, PORTS))
            for time, each in STORY]


def segments(ip, numbers, story=STORY, flags=ACK):
    """`numbers` gives seq and ack from the bytes sent so far in the segment's own direction and in the other."""
    sent, packets = [0, 0], []
    for time, message in story:
        back = bool(message.status)
        way, ports = (ip.reversed(), PORTS[::-1]) if back else (ip, PORTS)
        packets.append((time, way.tcp(message, *numbers(sent[back], sent[not back]), ports, flags)))
        sent[back] += len(bytes(message))
    return packets


def connection(ip):
    return [(0, ip.tcp(b"", 999, 0, PORTS, SYN)), (0, ip.reversed().tcp(b"", 999, 1000, PORTS[::-1], SYN | ACK)),
            *segments(ip, lambda own, other: (1000 + own, 1000 + other))]


def framed(packets, wrapping=lambda packet: packet):
    return [(time, ethernet(wrapping(packet))) for time, packet in packets]


def gmac(packet, iv=bytes(7) + b"\1"):
    return packet.carrying(packet.protocol, iv + packet.payload).esp(16)


def in_hep(packet):
    return MIRROR.udp(wrap.hep3(packet, packet.content, packet.ports), (40000, 9060))


def in_vxlan(packet, size=None):
    return MIRROR.udp(wrap.vxlan(ethernet(packet)[:size]), (40000, 4789))


def first_fragment(packet):
    return packet.fragments()[0]


@both_versions
@pytest.mark.parametrize("transport", [datagrams, connection])
@pytest.mark.parametrize("kept", [
    first_fragment, lambda packet: in_vxlan(first_fragment(packet)), lambda packet: first_fragment(in_vxlan(packet)),
    lambda packet: in_vxlan(packet, 1000), lambda packet: first_fragment(packet.esp()),
    lambda packet: first_fragment(gmac(packet))], ids=["plain", "inner", "outer", "truncated", "esp", "gmac"])
def test_only_the_start_of_a_packet_was_kept(survey, ip, transport, kept):
    found = survey(framed(transport(ip), kept))
    assert told(found) == TOLD
    assert (found["blind"]["reasons"], found["fail_open"]) == ({"partly_captured": 2}, {})


def test_only_the_first_fragment_of_hep_was_kept(survey):
    found = survey(framed(datagrams(V4), lambda packet: first_fragment(in_hep(packet))))
    assert told(found) == TOLD and any("without a port filter" in each for each in found["findings"])


@both_versions
@pytest.mark.parametrize("transport", [datagrams, connection])
@pytest.mark.parametrize("size", [1232, 9000])
def test_a_snap_length_cut_the_frames_off(survey, ip, transport, size):
    pieces = [(time, piece) for time, packet in transport(ip) for piece in packet.fragments(size)]
    found = survey(pcap.classic(framed(pieces), snap=700))
    assert told(found) == TOLD and found["blind"]["reasons"] == {"partly_captured": 2}


def test_a_call_that_is_cut_off_before_its_call_id_has_an_unknown_outcome(survey):
    other = V6.udp(proxied(request("tel:112", "other")), PORTS)
    found = survey(pcap.classic(framed([*datagrams(V4), (61, other)]), snap=200))
    assert [(each["dialled"], each["outcome"]) for each in found["emergency_calls"]] == [
        ("133", "unknown"), ("112", "unknown")]


def test_a_hop_that_is_cut_off_before_the_call_id_joins_its_call(survey):
    call = request("tel:133", "call")
    onward = proxied(call).but(Max_Forwards="0" * 500 + "69")
    capture = Capture().send(call, PHONE, PCSCF).send(onward).send(call.response(200), PHONE, PCSCF)
    assert [each["outcome"] for each in survey(pcap.classic(capture.records, snap=600))["emergency_calls"]] == [
        "answered"]


@pytest.mark.parametrize("order", [(0, 1, 2), (2, 1, 0), (0, 0, 1, 1, 2, 2), (0, 1, 2, 0)])
def test_fragments_that_all_arrive_are_read_whole(survey, order):
    late = proxied(request("tel:17", "late", cell=None)).but(Subject="x" * 2500, P_Access_Network_Info=sip.IN_FRANCE)
    pieces = V4.udp(late, PORTS).fragments()
    found = survey([(index / 6, ethernet(pieces[each])) for index, each in enumerate(order)])
    assert [each["country"] for each in found["emergency_calls"]] == ["FR"] and found["blind"]["share"] == 0


def test_observing_lone_fragments_writes_the_capture_as_it_was(replay, tmp_path):
    capture = pcap.classic(framed(datagrams(V4), first_fragment))
    assert replay(capture, "--observe", policy=sip.policy("mw")).decided("enforced") == {"call": False}
    assert (tmp_path / "out.pcap").read_bytes()[24:] == capture[24:]


def made_up_at_random(own, other):
    return random.Random(own * 7 + other).getrandbits(32), random.Random(other).getrandbits(32)


@both_versions
@pytest.mark.parametrize("numbers, flags", [
    (lambda own, other: (1 + own, 0), ACK), (lambda own, other: (own, 0), 0), (lambda own, other: (0, 0), ACK),
    (lambda own, other: (0, 0), 0), (lambda own, other: (1, 1), ACK), (lambda own, other: (1000 + own, 1), ACK),
    (lambda own, other: (1 + own + other, 1), ACK), (made_up_at_random, ACK)],
    ids=["ack-0", "no-flags", "all-0", "all-0-no-flags", "all-1", "ack-1", "one-counter", "random"])
def test_tcp_that_a_tracing_tool_made_up(survey, ip, numbers, flags):
    found = survey(framed(segments(ip, numbers, flags=flags)))
    assert told(found) == TOLD and found["messages"]["tcp"] == len(STORY)


def test_a_segment_that_is_captured_twice_is_read_once(survey):
    packets = segments(V4, lambda own, other: (0, 0))
    found = survey(framed(each for each in packets for _ in range(2)))
    assert told(found) == TOLD and (found["messages"]["tcp"], found["fail_open"]) == (len(STORY), {})


def gsmtap(content):
    return struct.pack("!BBB13x", 2, 4, 0) + content


@both_versions
@pytest.mark.parametrize("port, content", [
    (47290, bytes), (4729, lambda packet: gsmtap(bytes(packet))),
    (9999, lambda packet: wrap.hep3(packet, packet.content, packet.ports))], ids=["ip", "gsmtap", "hep"])
@pytest.mark.parametrize("size", [1232, 9000])
def test_a_wrapping_on_an_unlisted_port(survey, ip, port, content, size):
    found = survey([(time, ethernet(piece)) for time, packet in datagrams(ip)
                    for piece in MIRROR.udp(content(packet), (13337, port)).fragments(size)])
    assert told(found) == TOLD and (found["blind"]["share"], found["fail_open"]) == (0, {})


@both_versions
@pytest.mark.parametrize("transport", [datagrams, connection])
def test_a_modem_s_log_with_fragments_of_esp(survey, ip, transport):
    pieces = [(time, piece) for time, packet in transport(ip) for piece in packet.esp().fragments()]
    assert told(survey(framed(pieces, lambda packet: MIRROR.udp(packet, (13337, 47290))))) == TOLD


def test_media_is_no_wrapping(survey):
    noise = random.Random(1)
    found = survey([(0, ethernet(MIRROR.udp(noise.randbytes(60), (30000, 30002)))) for _ in range(5000)])
    assert (found["blind"]["share"], found["fail_open"]) == (0, {})


@pytest.mark.parametrize("wrapping", [lambda packet: packet, MIRROR.ip_in_ip], ids=["transport", "tunnel"])
@pytest.mark.parametrize("transport", [datagrams, connection])
@pytest.mark.parametrize("iv", [bytes(7) + b"\1", bytes.fromhex("4500002000200000")], ids=["counter", "like-a-header"])
def test_esp_with_aes_gmac(survey, wrapping, transport, iv):
    found = survey(framed(transport(V4), lambda packet: gmac(wrapping(packet), iv)))
    assert told(found) == TOLD and found["blind"]["share"] == 0


def test_encrypted_esp_that_is_cut_off_is_still_blind(survey):
    encrypted = V4.carrying(ESP, random.Random(1).randbytes(2000))
    assert survey([(0, ethernet(first_fragment(encrypted)))])["blind"]["reasons"] == {"esp_encrypted": 1}


EXTENSION = f"sip:133@{sip.host_port(*PHONE)}"
SUBSCRIBER = f"<sip:+436640000001@{sip.DOMAIN}>"


def incoming(uri=EXTENSION, **headers):
    return sip.request("INVITE", uri, "in", sip.host_port(*SCSCF), user="+4315550123", cell=None).but(
        **{"To": SUBSCRIBER, "Route": "<sip:flow@pcscf.example;lr>"} | headers)


def registered(contact=EXTENSION):
    message = proxied(register("reg").but(Contact=f"<{contact}>"))
    return Capture().send(message).send(message.response(200, Contact=message["Contact"]))


@pytest.mark.parametrize("capture, message", [
    (registered, incoming()),
    (registered, incoming(To=f"<sip:133@{sip.DOMAIN}>")),
    (registered, incoming(To="<sip:alice@example.com>", P_Access_Network_Info=sip.AT_HOME)),
    (Capture, incoming()),
    (Capture, incoming("sip:1450@203.0.113.77")),
    (Capture, incoming("sip:133@phone.example", P_Called_Party_ID=SUBSCRIBER, P_Access_Network_Info=sip.AT_HOME)),
    (Capture, incoming(To="<sip:alice@example.com>", Route="<sip:term@pcscf.example;lr>"))])
def test_a_call_to_a_phone_s_contact_is_no_emergency(survey, replay, capture, message):
    capture = capture().exchange(message, 200, SCSCF, PCSCF)
    found = survey(capture)
    assert (found["emergency_calls"], found["unlisted_numbers"]) == ([], [])
    assert replay(bytes(capture), policy=sip.policy("mw")).verdicts == []


@pytest.mark.parametrize("capture, message", [
    (Capture, incoming(To="<tel:133>")),
    (Capture, incoming(To="<tel:1450>")),
    (Capture, incoming(To="<sip:police@example.com>")),
    (Capture, incoming(To=None)),
    (Capture, incoming(Diversion=SUBSCRIBER)),
    (Capture, incoming(P_Access_Network_Info=sip.AT_HOME)),
    (Capture, incoming(Route="<sip:orig@scscf.example;lr>", P_Called_Party_ID=SUBSCRIBER)),
    (Capture, incoming(EXTENSION + ";user=phone")),
    (Capture, incoming(f"sip:133@{sip.DOMAIN}")),
    (Capture, incoming(sip.POLICE, Route="<sip:term@pcscf.example;lr>")),
    (registered, proxied(request(f"sip:133@{sip.DOMAIN}", "out"))),
    (registered, proxied(request(EXTENSION, "out"))),
    (lambda: registered(f"sip:133@{sip.DOMAIN}"), proxied(request(f"sip:133@{sip.DOMAIN}", "out", cell=None)))])
def test_in_doubt_it_is_an_emergency(survey, capture, message):
    assert len(survey(capture().send(message))["emergency_calls"]) == 1


def test_a_call_that_a_rule_passes_is_not_missed(survey):
    capture = Capture()
    for digits in ("133", "112", "1669"):
        capture.exchange(proxied(request(f"tel:{digits}", digits, cell=None)), 404)
    rule = '[[rules]]\nname = "ordinary"\nwhen = { number = ["133", "1669"] }\naction = "pass"'
    found = survey(capture, policy=sip.policy("mw", rule))
    assert [(each["dialled"], each["undetected"]) for each in found["emergency_calls"]] == [
        ("133", False), ("112", True)]
    assert (found["undetected_calls"], found["unlisted_numbers"]) == (1, [])
    assert found["findings"][0].startswith("In 1 of 1 emergency call,") and "pass rules cover 1 call" in found["all"]


@pytest.mark.parametrize("other, advice", [(200, None), (487, None), (404, "Look first at 4567")])
def test_a_service_code_that_is_answered_needs_no_look(survey, other, advice):
    capture = Capture().exchange(proxied(request("tel:4567", "other")), other)
    for index, status in enumerate([200, 200, 486, 503, 487]):
        capture.exchange(proxied(request("tel:3311", f"voicemail-{index}")), status)
    found = survey(capture)
    assert advice in found["all"] if advice else "Look first" not in found["all"]
    assert "3311" not in found["policy"]


@pytest.mark.parametrize("call_id, masked", [
    ("abc@203.0.113.77", "abc@*****"), ("abc@[2001:db8::77]:5060", "abc@*****"), ("x_203.0.113.77_y", "x_*****_y"),
    ("x-203-0-113-77", "x-*****"), ("x_2001:db8::77", "x_*****"), ("x-06640000001-y", "x-*****-y"),
    ("1-2-10.20.30.40-y", "*****-y"),
    ("x-232010000000001", "x-*****"), ("f81d4fae-7dec-11d0-a765-00a0c91e6bf6",) * 2])
def test_a_call_id_is_masked(survey, call_id, masked):
    capture = Capture().send(proxied(request("tel:133", "call").but(Call_ID=call_id)))
    assert survey(capture)["emergency_calls"][0]["call_id"] == masked
    assert survey(capture, "--identities")["emergency_calls"][0]["call_id"] == call_id


@pytest.mark.parametrize("message, ends", [
    (incoming(f"sip:me@{PHONE[0]}", Route=None), (PCSCF, PHONE)),
    (incoming("sip:133@10.0.0.1", Route=None, To="<tel:133>"), (PCSCF, PHONE)),
    (proxied(incoming(Route=None)), (PCSCF, PHONE)),
    (request("tel:133", "out").but(P_Asserted_Identity=SUBSCRIBER, P_Preferred_Identity=SUBSCRIBER), (PHONE, PCSCF))])
def test_a_phone_s_address_is_in_no_hop_and_no_ladder(survey, message, ends):
    refusal = message.response(404).but("SIP/2.0 404 No alice@example.com at fe80::abc")
    everything = survey(Capture().send(message, *ends).send(refusal, *ends))["all"]
    assert [each for each in (PHONE[0], "alice", "::abc") if each in everything] == []


@pytest.mark.parametrize("mark", "\u202e\u2066\u200f\u061c\u200b\ufeff\u00ad\u3164\U000e0041", ids=ascii)
def test_invisible_characters_from_the_wire_are_escaped(survey, mark):
    call = proxied(request("tel:133", f"a{mark}é"))
    everything = survey(Capture().send(call).send(call.response(404).but(f"SIP/2.0 404 {mark}")), "--identities")["all"]
    assert mark not in everything and "a" + "".join(f"\\x{byte:02x}" for byte in mark.encode()) + "é" in everything
