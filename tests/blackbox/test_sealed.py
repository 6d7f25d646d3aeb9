"""SIP that can be read but not edited, under IPsec and in tunnels, and traffic that cannot be read at all."""

import random
from dataclasses import replace

import frames
import pytest
import sip
from frames import Ip, ethernet

V4, V6 = Ip("198.51.100.1", "198.51.100.2"), Ip("2001:db8::1", "2001:db8::2")
OUTER_V4, OUTER_V6 = Ip("198.51.100.101", "198.51.100.102"), Ip("2001:db8::101", "2001:db8::102")
NEGOTIATED = (50001, 6101)


def invite(name, uri="tel:112", cell=sip.AT_HOME, size=0):
    return sip.request("INVITE", uri, name, "phone.example", cell=cell).but(body=sip.sdp(size))


def in_udp_4500(packet):
    return packet.udp(packet.payload, (4500, 4500))


def segments(ip, message, ports, size=300):
    data = bytes(message)
    return [ip.tcp(data[at:at + size], 1 + at, 1, ports) for at in range(0, len(data), size)]


def under_esp(uri, cell=sip.AT_HOME):
    """The packets of one request in each wrapping."""
    def udp(ip, name, size=0):
        return ip.udp(invite(name, uri, cell, size), NEGOTIATED)

    return {
        "icv-12": [udp(V4, "icv-12").esp(12)],
        "icv-16": [udp(V6, "icv-16").esp(16)],
        **{"pad" + "x" * extra: [udp(V4, "pad" + "x" * extra).esp(16)] for extra in range(4)},
        "udp-4500": [in_udp_4500(udp(V4, "udp-4500").esp())],
        "tcp": [each.esp() for each in segments(V6, invite("tcp", uri, cell, 1000), NEGOTIATED)],
        "tcp-4500": [in_udp_4500(each.esp(16)) for each in segments(V4, invite("tcp-4500", uri, cell), NEGOTIATED)],
        "fragments-4": udp(V4, "fragments-4", 3000).esp().fragments(),
        "fragments-6": udp(V6, "fragments-6", 3000).esp(16).fragments(),
        "fragments-4500": in_udp_4500(udp(V4, "fragments-4500", 2000).esp()).fragments(),
        "tcp-fragments": V4.tcp(invite("tcp-fragments", uri, cell, 2000), 1, 1, (50002, 6101)).esp().fragments(),
    }


@pytest.mark.parametrize("cell, action", [(sip.AT_HOME, "mark"), (sip.IN_FRANCE, "reject")])
def test_under_null_esp_an_emergency_request_gets_the_dscp_and_nothing_else(replay, cell, action):
    cases = under_esp("tel:112", cell)
    packets = sum(cases.values(), [])
    result = replay([ethernet(each) for each in packets])
    assert result.decided("action", "enforced") == dict.fromkeys(cases, (action, False))
    assert [frames.split_link(frame)[1] for frame in result.frames] == [replace(each, dscp=46) for each in packets]
    assert result.counters == {"esp_read": len(list(frames.reassemble(packets)))}
    assert 'placement = "mw"' in result.summary


@pytest.mark.parametrize("uri, flags", [("tel:+436649999999", []), ("tel:112", ["--observe"])])
def test_under_esp_other_requests_and_observed_ones_are_untouched(replay, uri, flags):
    cases = under_esp(uri)
    capture = [ethernet(each) for each in sum(cases.values(), [])]
    result = replay(capture, *flags)
    assert (result.frames, len(result.verdicts)) == (capture, len(cases) if flags else 0)


def test_under_esp_a_registration_is_learnt_and_a_call_is_followed(replay):
    register = sip.request("REGISTER", f"sip:{sip.DOMAIN}", "register", "198.51.100.1:50002")
    register = register.but(To=register["From"].split(";")[0], Contact="<sip:phone@198.51.100.1:50002;sos>")
    call = invite("call", cell=sip.IN_FRANCE)
    bye = call.companion("BYE", call.response(200)).but(CSeq="2 BYE")
    script = [(V4, register, 46), (V4.reversed(), register.response(200, Contact=register["Contact"]), 0),
              (V4, call, 46), (V4.reversed(), call.response(200), 0), (V4, bye, 46)]
    result = replay([ethernet(ip.udp(message, NEGOTIATED).esp()) for ip, message, _ in script])
    assert result.packets == [replace(ip, dscp=dscp).udp(message, NEGOTIATED).esp() for ip, message, dscp in script]
    assert result.decided("registration", "action") == {"call": ("emergency", "mark")}
    assert result.records == [("call", "answered after 0.001 s, duration 0.001 s", "cell")]


def test_where_it_is_blind_it_counts_and_says_so(replay):
    noise = random.Random(1).randbytes
    record = b"\x17\x03\x03\x00\x40" + noise(64)
    packets = [*(V4.carrying(frames.ESP, noise(8 + 16 * (2 + index % 80) + 12)) for index in range(2000)),
               *V6.carrying(frames.ESP, noise(2000)).fragments(), V4.udp(noise(200), (4500, 4500)),
               V4.udp(b"\xff", (4500, 4500)), V4.udp(bytes(4) + noise(200), (4500, 4500)),  # A keep-alive, and IKE.
               V4.tcp(record, 1, 1, (40000, 5061)), V4.reversed().tcp(record, 1, 70, (5061, 40000)),
               V6.tcp(record, 1, 1, (40000, 443)), V6.carrying(frames.SCTP, noise(100))]
    capture = [ethernet(each) for each in packets]
    result = replay(capture)
    assert (result.frames, result.counters) == (capture, {"esp_encrypted": 2002, "tls": 2, "sctp": 1})
    assert "blind" in result.summary and "behind" in result.summary


def test_requests_in_tunnels_are_reported_and_left_alone(replay):
    def udp(ip, name, size=0):
        return ip.udp(invite(name, size=size))

    cases = {
        "gtp": [OUTER_V4.gtp(udp(V6, "gtp"))],
        "gtp-extensions": [OUTER_V6.gtp(udp(V4, "gtp-extensions"), extensions=2)],
        "gtp-tcp": [OUTER_V4.gtp(each, 1) for each in segments(V6, invite("gtp-tcp"), (40000, 5060))],
        "gtp-esp": [OUTER_V4.gtp(V6.udp(invite("gtp-esp"), NEGOTIATED).esp())],
        "inner-fragments": [OUTER_V4.gtp(each) for each in udp(V6, "inner-fragments", 2000).fragments()],
        "outer-fragments": OUTER_V4.gtp(udp(V4, "outer-fragments", 2000)).fragments(),
        "both-last-first": [outer for inner in udp(V6, "both-last-first", 3000).esp().fragments()
                            for outer in OUTER_V4.gtp(inner, 1).fragments(800)][::-1],
        "4-in-4": [OUTER_V4.ip_in_ip(udp(V4, "4-in-4"))],
        "6-in-4": [OUTER_V4.ip_in_ip(udp(V6, "6-in-4"))],
        "4-in-6": OUTER_V6.ip_in_ip(udp(V4, "4-in-6", 2000)).fragments(),
        "nested": [OUTER_V6.ip_in_ip(OUTER_V4.gtp(udp(V4, "nested")))],
    }
    capture = [ethernet(each) for each in sum(cases.values(), [])]
    result = replay(capture)
    assert result.decided("action", "enforced") == dict.fromkeys(cases, ("mark", False))
    assert result.frames == capture
    assert result.counters.keys() == {"tunnel_packets", "esp_read"}


def test_tunnels_that_cannot_be_followed(replay):
    deep = V4.udp(invite("deep"))
    for _ in range(5):
        deep = OUTER_V4.ip_in_ip(deep)
    echo = OUTER_V4.udp(bytes.fromhex("32010004 00000000 00010000"), (2152, 2152))
    endless = OUTER_V4.udp(bytes.fromhex("34ff0008 00000007 00000085 00000085"), (2152, 2152))
    capture = [ethernet(each) for each in (deep, echo, endless, OUTER_V4.carrying(4, b"\x45" + bytes(30)))]
    result = replay(capture)
    assert (result.frames, result.verdicts) == (capture, [])
    assert result.counters == {"tunnel_packets": 4, "tunnel_too_deep": 1, "malformed_packet": 1}
