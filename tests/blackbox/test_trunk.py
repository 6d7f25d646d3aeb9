"""The wire behind the P-CSCF as it is: any ports, other protocols beside SIP, pings and doubled frames."""

import random

import frames
import pytest
import sip
from frames import ethernet
from network import CORE, PCSCF, Network
from sip import IN_FRANCE

UP = frames.Ip(PCSCF, CORE)
MW = sip.policy("mw")


def roamer(name, size=0):
    request = sip.request("INVITE", "tel:17", name, "198.51.100.7:6100", cell=IN_FRANCE)
    return request.but(Via=[f"SIP/2.0/UDP {PCSCF}:6100;branch=z9hG4bK-p-{name}", *request.all("Via")],
                       body=sip.sdp(size))


def datagram(payload, ports):
    return [ethernet(each) for each in UP.udp(bytes(payload), ports).fragments()]


@pytest.mark.parametrize("policy, flags, enforced", [
    (MW, [], True),
    (MW, ["--sip-port", "5060"], False),
    (MW, ["--sip-port", "5060", "--sip-port", "6000-6099"], True),
    (MW, ["--sip-port", "6061-6099"], False),
    (sip.policy("gm"), [], False),
    (sip.policy("gm"), ["--sip-port", "ANY"], True),
])
def test_sip_is_read_on_every_port_and_edited_on_those_listed(replay, policy, flags, enforced):
    capture = datagram(roamer("whole"), (6100, 6060)) + datagram(roamer("fragments", 2000), (6100, 6060))
    capture += datagram(roamer("last-first", 2000), (6100, 6060))[::-1]
    result = replay(capture, *flags, policy=policy)
    assert result.decided("enforced") == dict.fromkeys(["whole", "fragments", "last-first"], enforced)
    assert result.counters.get("unlisted_port") == (None if enforced else 3)
    assert enforced or result.frames == capture


@pytest.mark.parametrize("text", ["0", "65536", "6060-5060", "5060-", "-1", "all", "5060,6060"])
def test_a_port_that_is_none_is_refused(sosgate, text):
    assert "a range like 5060-5070" in sosgate("replay", "none.pcap", f"--sip-port={text}", status=2).stderr


@pytest.mark.parametrize("flags", [[], ["--sip-port", "1-65535"]])
def test_other_protocols_and_pings_raise_no_counter(replay, flags):
    noise = random.Random(112)
    payloads = [b"", b"\r\n\r\n", b"\0\0\0\0", b"jaK\0", b"keepalive", b"NOTIFY * HTTP/1.1\r\nHost: x\r\n\r\n",
                b"<134>Jan 1 00:00:00 host proxy: started\n", b"a" * 3000, b"\x80\x60" + bytes(170)]
    payloads += [noise.randbytes(noise.choice([20, 200, 4000])) for _ in range(60)]
    capture = [frame for payload in payloads for ports in [(6100, 6060), (5060, 5060)]
               for frame in datagram(payload, ports)]
    capture += datagram(noise.randbytes(4000), (7000, 7001))[1:]
    result = replay([*((index / 1000, frame) for index, frame in enumerate(capture)), (5, capture[0])], *flags,
                    policy=MW)
    assert (result.frames, result.counters) == ([*capture, capture[0]], {})


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("flags", [[], ["--observe"]])
def test_doubled_frames_raise_no_alarm(replay, order, flags):
    ordinary = roamer("ordinary", 2000).but("INVITE tel:+436649999999 SIP/2.0")
    capture = [frame for message in (ordinary, roamer("emergency", 2000), roamer("short"))
               for frame in datagram(message, (6100, 6060))[::order] for _ in range(2)]
    result = replay([*((0, frame) for frame in capture), (5, capture[-1])], *flags, policy=MW)
    assert result.decided("action") == {"emergency": "reject", "short": "reject"}
    assert set(result.counters) <= {"retransmissions", "path_fallbacks", "redials"}


@pytest.mark.parametrize("status", [401, 407, 420, 421, 422, 423, 491, 494])
def test_a_failure_that_the_phone_mends_reaches_it_and_the_retry_is_the_same_call(network, status):
    phone = network.phone().register()
    invite = phone.dial("tel:133", "call")
    phone.get(invite.response(status))
    retry = phone.send(invite.but(CSeq="2 INVITE", Via=[f"{via}-2" for via in invite.all("Via")]))
    phone.get(retry.response(200))
    result = network.play()
    assert [message.status for message, _ in result.at_phone.of("call")] == [status, 200]
    assert [outcome.split()[0].rstrip(",") for _, outcome, _ in result.records] == ["answered"]


@pytest.mark.parametrize("content_type", ["application/vnd.3gpp.sms", "Application/VND.3GPP2.SMS"])
def test_no_text_on_an_emergency_registration_is_forbidden(network, content_type):
    phone = network.phone().register(sos=True)
    texts = [phone.send(phone.request("MESSAGE", uri, name, Content_Type=content_type).but(body=b"\0\1\0"))
             for name, uri in {"text": "tel:+436640501", "report": "sip:ipsmgw.operator.example"}.items()]
    result = network.play()
    assert [message for message, _ in result.at_core if message.method == "MESSAGE"] == texts
    assert result.verdicts == []


def test_each_shortened_urn_is_counted(network):
    network.phone().dial("urn:service:sos.ecall.automatic", "car")
    network.phone().dial(sip.POLICE, "police")
    assert network.play(policy=f'[mark]\nknown_urns = ["{sip.POLICE}"]').counters == {"urns_shortened": 1}


@pytest.mark.parametrize("wire", ["gm", "mw"])
@pytest.mark.parametrize("setting", ["gm", "mw"])
def test_the_traffic_shows_a_wrong_placement(replay, wire, setting):
    network = Network(replay, wire, "udp")
    phone = network.phone()
    phone.send(phone.register_request().but(Security_Client="ipsec-3gpp" if wire == "gm" else None))
    summary = replay(network.records, policy=sip.policy(setting)).summary
    assert (f'placement is "{setting}"' in summary) == (wire != setting)
