"""The network of docs/kamailio.md, on the files in examples/kamailio:

SIPp phones, a Kamailio P-CSCF | `sosgate run` | a Kamailio S-CSCF, a Kamailio E-CSCF, SIPp answering points.
"""

import shutil

import pytest
import sip
from chain import (ANY_SERVICE_PORT, AT_HOME, GATEWAY_PORT, NO_SIM, PCSCF, POLICE_PORT, ROAMER, ROAMER_FOR_EMERGENCY,
                   SCSCF, Chain)
from sipp import Sipp
from tap import Tap


def a_roamer_is_redirected_and_its_redial_is_served(chain):
    roamer = {"caller": "+436640000011", "cell": sip.IN_FRANCE}
    (*_, registered), _ = chain.play(ROAMER, "register", **roamer)
    (*_, redirect), _ = chain.play(ROAMER, "redirected", uri="tel:17", **roamer)
    assert redirect["P-Asserted-Identity"] == registered["Path"]
    assert redirect["Contact"] == f"<{sip.POLICE}>"
    assert b"<type>emergency</type>" in redirect.body

    chain.play(ROAMER_FOR_EMERGENCY, "register", contact_parameters=";sos", **roamer)
    _, (invite, _, _) = chain.play(ROAMER_FOR_EMERGENCY, "call", "answer", POLICE_PORT, uri=sip.POLICE, **roamer)
    assert (invite.uri, invite["Resource-Priority"]) == (sip.POLICE, "esnet.1")

    # The normal registration lives on beside the emergency one.
    _, (invite, _, _) = chain.play(ROAMER, "call", "answer", GATEWAY_PORT, **roamer)
    assert (invite.uri, invite["Resource-Priority"]) == ("tel:+436640000002", None)


def calls_at_home_are_marked_and_a_failure_becomes_a_380(chain, hiding):
    (*_, registered), _ = chain.play(AT_HOME, "register")
    _, received = chain.play(AT_HOME, "call", "answer", POLICE_PORT, uri="tel:133")
    assert [(each.method, each["Resource-Priority"]) for each in received] == [
        (method, "esnet.1") for method in ("INVITE", "ACK", "BYE")]
    invite = received[0]
    assert (invite.uri, invite["To"]) == (sip.POLICE, "<tel:133>")
    assert (AT_HOME in invite["Contact"] + "".join(invite.all("Via"))) == (hiding == "plain")

    _, received = chain.play(AT_HOME, "cancel", "ring", ANY_SERVICE_PORT, uri="tel:112")
    assert [each.start for each in received] == [f"{method} urn:service:sos SIP/2.0"
                                                 for method in ("INVITE", "CANCEL", "ACK")]

    (*_, redirect), _ = chain.play(AT_HOME, "redirected", "fail", POLICE_PORT, uri="tel:133")
    assert (redirect["P-Asserted-Identity"], redirect["Contact"]) == (registered["Path"], f"<{sip.POLICE}>")


def a_doubtful_number_is_tried_as_dialled(chain):
    _, (invite, _, _) = chain.play(AT_HOME, "call", "answer", GATEWAY_PORT, uri="tel:141")
    assert (invite.uri, invite["Resource-Priority"]) == ("tel:141", None)
    (*_, redirect), _ = chain.play(AT_HOME, "redirected", "unknown", GATEWAY_PORT, uri="tel:141")
    assert redirect["Contact"] == "<urn:service:sos.physician>"


def the_caller_can_be_called_back(chain):
    phone = Sipp(chain.rig.phone, "core_answer", address=AT_HOME)
    Sipp(chain.rig.core, "phone_call", port=POLICE_PORT, target=SCSCF, caller="police",
         uri=f"sip:+436640000001@{sip.DOMAIN}").finish()
    assert [each.method for each in phone.finish()] == ["INVITE", "ACK", "BYE"]


def a_phone_without_a_sim_is_served(chain):
    _, (invite, _, _) = chain.play(NO_SIM, "call", "answer", ANY_SERVICE_PORT, uri="urn:service:sos",
                                   caller="anonymous", domain="anonymous.invalid")
    assert invite["Resource-Priority"] == "esnet.1"


@pytest.mark.parametrize("transport", ["udp", "tcp"])
@pytest.mark.parametrize("hiding, wiring", [("plain", "on"), ("plain", "between"), ("topoh", "on"),
                                            ("topos", "between")])
def test_the_whole_chain(rig, examples, hiding, wiring, transport):
    chain = Chain(rig, examples / "kamailio", hiding, transport, is_on_host=wiring == "on")
    at_scscf = Tap(rig.core)

    a_roamer_is_redirected_and_its_redial_is_served(chain)
    calls_at_home_are_marked_and_a_failure_becomes_a_380(chain, hiding)
    a_doubtful_number_is_tried_as_dialled(chain)
    the_caller_can_be_called_back(chain)
    a_phone_without_a_sim_is_served(chain)

    assert chain.verdicts(7) == [("reject", "normal", True), ("mark", "emergency", True),
                                 *[("mark", "normal", True)] * 3, ("pass", "normal", True), ("mark", "none", True)]
    counters = chain.metrics("fail_open_total")
    assert counters and [labels for labels, value in counters.items() if value] == []
    trunk = b"".join(at_scscf.frames())
    assert f"Via: SIP/2.0/{transport.upper()} {PCSCF[0]}".encode() in trunk
    assert b"tel:17" not in trunk, "the redirected INVITE and its ACK end at sosgate"
    assert f"ACK {sip.POLICE} ".encode() in trunk, "the ACK of the 380 ends the S-CSCF's failed transaction"


def test_a_pcscf_that_fails_over_from_a_host_that_only_rings(rig, examples):
    slow_port = 5099
    scripts = shutil.copytree(examples / "kamailio", rig.folder / "scripts")
    relay = '    $du = SCSCF + ";transport=" + $pr;\n'
    (scripts / "pcscf.cfg").write_text((scripts / "pcscf.cfg").read_text().replace(relay, relay + f"""
    if (is_method("INVITE")) {{
        $du = "sip:{SCSCF[0]}:{slow_port}";
        t_set_fr(1000);
        t_on_failure("NEXT");
    }}
""") + """
failure_route[NEXT] {
    $du = SCSCF;
    t_set_fr(20000);
    t_relay();
}
""")
    chain = Chain(rig, scripts, "plain", "udp")
    chain.play(AT_HOME, "register")
    received = {}
    for phone, far_end in ("call", "answer"), ("redirected", "fail"):
        slow = Sipp(rig.core, "core_ring", port=slow_port)
        received[far_end] = chain.play(AT_HOME, phone, far_end, POLICE_PORT, uri="tel:133")[1]
        assert [each.start for each in slow.finish()] == [f"{method} {sip.POLICE} SIP/2.0"
                                                          for method in ("INVITE", "CANCEL", "ACK")]
    _, ack, _ = received["answer"]
    assert (ack.method, ack["Resource-Priority"]) == ("ACK", "esnet.1") and ack.uri.startswith("sip:")
    chain.sosgate.stop()
    assert [each["outcome"] for each in chain.events("call", 2)] == ["answered", "redirected"]
    assert len(chain.verdicts(2)) == 2
