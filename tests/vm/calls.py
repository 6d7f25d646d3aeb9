"""Requests as a P-CSCF passes them on, and what must become of them under sip.policy("mw")."""

import uuid

import sip
from node import registration

HANDSET = "203.0.113.7"  # It appears only inside messages.
PATH = "sip:flow-of-the-handset@pcscf.operator.example;lr"


def proxied(request, sent_by, transport="UDP"):
    return request.but(Via=[f"SIP/2.0/{transport} {sent_by};branch=z9hG4bK-{uuid.uuid4().hex}", *request.all("Via")])


def invite(uri, sent_by, transport="UDP", body_size=100, **details):
    request = sip.request("INVITE", uri, uuid.uuid4().hex, f"{HANDSET}:5060", **details)
    return proxied(request, sent_by, transport).but(body=sip.sdp(body_size), Content_Type="application/sdp")


def dial(pcscf, uri, **details):
    return pcscf.send(invite(uri, pcscf.sent_by, pcscf.transport, **details))


def check_passed(pcscf, core, **details):
    sent = dial(pcscf, "tel:+4312345", **details)
    assert core.receive() == sent
    assert core.send(sent.response(486)) == pcscf.receive()


def check_marked(pcscf, core, **details):
    sent = dial(pcscf, "tel:133", **details)
    assert core.receive() == sip.marked(sent, sip.POLICE, sip.ECSCF)
    assert core.send(sent.response(180)) == pcscf.receive()
    return sent


def check_redirected(pcscf, **details):
    """Returns the 380's asserted identity."""
    sent = dial(pcscf, "tel:17", cell=sip.IN_FRANCE, **details)
    answer = pcscf.receive()
    assert (answer.status, answer["Call-ID"]) == (380, sent["Call-ID"]) and b"<ims-3gpp" in answer.body
    pcscf.send(sent.companion("ACK", answer))
    return answer["P-Asserted-Identity"]


def check_all(pcscf, core, **details):
    """The last request would meet whatever of the one before it had wrongly reached the core."""
    check_marked(pcscf, core, **details)
    check_redirected(pcscf, **details)
    check_passed(pcscf, core, **details)


def register(pcscf, core, path=PATH):
    request, accepted = registration(HANDSET, path)
    request = pcscf.send(proxied(request, pcscf.sent_by, pcscf.transport).but(Path=f"<{path}>"))
    assert core.receive() == request
    assert core.send(accepted.but(Via=request.all("Via"))) == pcscf.receive()
