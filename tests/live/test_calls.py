"""SIPp calls and registers through `sosgate run`."""

import pytest
import sip
from sipp import FLOW_TOKEN_PATH, play
from tap import Tap

TSHARK_WARNING = 0x600000


def decoded(tap):
    """The method or status and the DSCP of each SIP message, after checking that tshark finds no fault."""
    frames = tap.decode("_ws.expert.severity", "_ws.expert.message", "sip.Method", "sip.Status-Code", "ip.dsfield.dscp",
                        "ipv6.tclass.dscp")
    for frame in frames:
        assert all(int(level or 0) < TSHARK_WARNING for level in frame["_ws.expert.severity"].split(",")), frame
    return {(name, int(frame["ip.dsfield.dscp"] or frame["ipv6.tclass.dscp"]))
            for frame in frames if (name := frame["sip.Method"] or frame["sip.Status-Code"])}


@pytest.mark.parametrize("version", [4, 6])
def test_ordinary_marked_and_redirected_calls_with_invites_of_2_kb(rig, version):
    rig.start()
    at_phone, at_core = Tap(rig.phone), Tap(rig.core)

    _, (invite, _, _) = play(rig, "call", "answer", version)
    assert len(bytes(invite)) > 2000
    assert (invite.uri, invite["Resource-Priority"]) == ("tel:+436640000002", None)

    (redirect,), _ = play(rig, "redirected", version=version, uri="tel:17", cell=sip.IN_FRANCE)
    assert redirect["Contact"] == "<urn:service:sos.police>"
    assert redirect["P-Asserted-Identity"] == f"<{sip.FALLBACK_PATH}>"
    assert b"<type>emergency</type>" in redirect.body

    _, (marked, ack, bye) = play(rig, "call", "answer", version, uri="tel:133")
    assert (marked.uri, marked["To"], marked.body) == ("urn:service:sos.police", "<tel:133>", invite.body)
    assert [each["Resource-Priority"] for each in (marked, ack, bye)] == ["esnet.1"] * 3

    assert decoded(at_phone) == {("180", 0), ("200", 0), ("380", 46)}
    assert decoded(at_core) == {(method, dscp) for method in ("INVITE", "ACK", "BYE") for dscp in (0, 46)}
    assert not any(b"tel:17" in frame for frame in at_core.frames()), "the 380's INVITE and ACK end at sosgate"


@pytest.mark.parametrize("transport", ["udp", "tcp"])
def test_a_registered_phone_is_redirected_cancels_and_meets_a_failing_core(rig, transport):
    rig.start()
    play(rig, "register", "register", transport=transport)

    (redirect,), (_, ack) = play(rig, "redirected", "fail", transport=transport, uri="tel:133")
    assert redirect["P-Asserted-Identity"] == f"<{FLOW_TOKEN_PATH}>"
    assert ack.uri == "urn:service:sos.police"

    _, received = play(rig, "cancel", "ring", transport=transport, uri="tel:112")
    assert [each.start for each in received] == [f"{method} urn:service:sos SIP/2.0"
                                                 for method in ("INVITE", "CANCEL", "ACK")]


def test_an_emergency_registration_carries_emergency_calls_only(rig):
    rig.start()
    _, (register,) = play(rig, "register", "register", contact_parameters=";sos", cell=sip.IN_FRANCE)
    assert register["Resource-Priority"] == "esnet.1"
    play(rig, "forbidden", cell=sip.IN_FRANCE)
    _, (invite, _, _) = play(rig, "call", "answer", uri="tel:17", cell=sip.IN_FRANCE)
    assert invite.uri == "urn:service:sos.police"


def test_an_unregistered_roamer_is_served_here(rig):
    rig.start()
    _, (invite, _, _) = play(rig, "call", "answer", uri="urn:service:sos", cell=sip.IN_FRANCE, caller="anonymous",
                             domain="anonymous.invalid")
    assert invite["Resource-Priority"] == "esnet.1"
