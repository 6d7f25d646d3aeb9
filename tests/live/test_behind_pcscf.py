"""The placement behind the P-CSCF: SIPp, Kamailio, `sosgate run`, SIPp."""

import socket
from pathlib import Path

import pytest
import sip
from sipp import FLOW_TOKEN_PATH, play

PCSCF = ("198.51.100.3", 5060)


@pytest.mark.parametrize("transport", ["udp", "tcp"])
def test_a_roamer_is_redirected_and_a_call_at_home_is_routed_to_the_ecscf(rig, transport):
    rig.start(policy=sip.policy("mw"))
    rig.phone.ip(f"address add {PCSCF[0]}/24 dev wire")
    pcscf = rig.phone.spawn("kamailio", "-DD", "-f", Path(__file__).with_name("kamailio.cfg"), "-Y", rig.folder)
    pcscf.wait_until(lambda: rig.phone.run("ss", "-Hlnt", f"src {PCSCF[0]}"), "Kamailio listens")
    route = {"transport": transport, "port": 5070, "target": PCSCF}

    play(rig, "register", "register", **route)
    # The core listens, because over TCP Kamailio must connect to it before it sends anything.
    with rig.core.socket(socket.SOCK_STREAM, port=5060) as listener:
        listener.listen()
        (*_, redirect), _ = play(rig, "redirected", uri="tel:17", cell=sip.IN_FRANCE, **route)
    assert redirect["P-Asserted-Identity"] == f"<{FLOW_TOKEN_PATH}>"
    assert redirect["Contact"] == "<urn:service:sos.police>"
    assert b"<type>emergency</type>" in redirect.body

    _, (invite, _, _) = play(rig, "call", "answer", uri="tel:133", **route)
    assert (invite.uri, invite.all("Route")[-1]) == ("urn:service:sos.police", f"<{sip.ECSCF}>")
    assert len(invite.all("Via")) == 2

    _, received = play(rig, "cancel", "ring", uri="tel:112", **route)
    assert [(each.start, each["Route"]) for each in received] == [
        (f"{method} urn:service:sos SIP/2.0", f"<{sip.ECSCF}>") for method in ("INVITE", "CANCEL", "ACK")]
