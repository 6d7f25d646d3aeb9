"""The sos REGISTER, and the calls of phones that are registered for emergency or not at all (TS 24.229 5.2.10)."""

import pytest
import sip
from network import Network
from sip import IN_FRANCE

DIGEST = 'Digest username="232010000000001",nonce="",response=""'
FRIEND = "tel:+436649999999"


@pytest.mark.every_way
def test_a_sos_register_is_marked_and_its_calls_are_served_abroad(network):
    phone = network.phone()
    request = phone.send(phone.register_request(sos=True, cell=IN_FRANCE))
    acceptance = phone.get(phone.acceptance(request))
    invite = phone.dial("tel:17", "call", IN_FRANCE)
    result = network.play()
    assert result.at_core == [(sip.marked(request), 46), (sip.marked(invite, sip.POLICE, network.route), 46)]
    assert result.at_phone == [(acceptance, 0)]
    assert result.decided("registration", "action") == {"call": ("emergency", "mark")}
    assert result.counters == {"emergency_registers": 1, "registrations_learnt": 1}


@pytest.mark.parametrize("status, unsupported", [(403, None), (420, "sec-agree")])
def test_policy_refuses_a_sos_register_and_offers_an_anonymous_call(network, status, unsupported):
    phone = network.phone()
    request = phone.send(phone.register_request(sos=True).but(Authorization=DIGEST))
    normal = phone.send(phone.register_request().but(Authorization=DIGEST))
    result = network.play(policy=f'[registration]\nemergency = "{status}"')
    (refusal, _), = result.at_phone
    assert (refusal.status, refusal["Unsupported"], refusal.all("Via")) == (status, unsupported, request.all("Via"))
    assert refusal["P-Asserted-Identity"] == f"<{sip.FALLBACK_PATH}>"
    assert refusal["Content-Disposition"] == "render;handling=optional"
    assert b"<action>anonymous-emergencycall</action>" in refusal.body
    assert result.at_core == [(normal, 0)]
    assert result.decided("method", "action", "enforced") == {request["Call-ID"]: ("REGISTER", "forbid", True)}
    assert result.counters == {"emergency_registers": 1, "requests_forbidden": 1}


@pytest.mark.parametrize("status, refused", [(403, 1), (420, 0)])
def test_a_420_spares_the_giba_retry_that_it_invites(network, status, refused):
    phone = network.phone()
    phone.send(phone.register_request(sos=True).but(X_Authorization=DIGEST))
    result = network.play(policy=f'[registration]\nemergency = "{status}"')
    assert (len(result.at_phone), [message["Resource-Priority"] for message, _ in result.at_core]) == (
        refused, ["esnet.1"] * (1 - refused))


def test_a_refusal_can_be_for_roamers_alone_and_asserts_the_registers_path(network):
    at_home, abroad = network.phone(), network.phone()
    at_home.send(at_home.register_request(sos=True).but(authorization=DIGEST))
    abroad.send(abroad.register_request(True, IN_FRANCE).but(authorization=DIGEST, Path="<sip:a;lr>, <sip:flow@p;lr>"))
    result = network.play(policy='[registration]\nemergency = "420"\nwhen = { roaming = ["outbound", "inbound"] }')
    (refusal, _), = result.at_phone
    assert (abroad.user in refusal["From"], refusal["P-Asserted-Identity"]) == (True, "<sip:flow@p;lr>")
    assert [at_home.user in message["From"] for message, _ in result.at_core] == [True]


def test_an_ordinary_request_on_an_emergency_registration_gets_a_403(network):
    phone = network.phone().register(sos=True)
    invite = phone.dial(FRIEND, "call")
    phone.send(phone.request("MESSAGE", FRIEND, "text"))
    refusals = network.play().at_phone.with_status(403)
    assert list(refusals) == ["call", "text"]

    phone.send(invite.companion("ACK", refusals["call"]))
    result = network.play()
    assert result.at_core.of("call") == result.at_core.of("text") == []
    assert result.decided("emergency", "action", "enforced") == dict.fromkeys(refusals, (False, "forbid", True))
    assert result.counters == {"emergency_registers": 1, "registrations_learnt": 1, "requests_forbidden": 2,
                               "acks_absorbed": 1}


def test_there_is_no_403_where_there_is_doubt(network):
    def on_emergency(**details):
        return network.phone().register(sos=True, **details)

    doubtful = [on_emergency().register().dial(FRIEND, "also-normal"),
                network.phone().register().register(sos=True).dial(FRIEND, "normal-first"),
                network.phone(on_emergency().address).dial(FRIEND, "address-passed-on"),
                on_emergency().dial(FRIEND, "no-identity", From=sip.ANONYMOUS),
                on_emergency().dial("tel:17", "emergency-elsewhere"),
                on_emergency().dial(FRIEND, "in-dialog", To=f"<{FRIEND}>;tag=1")]

    phone = on_emergency()
    doubtful += [network.phone(phone.address, 7000, phone.user).dial(FRIEND, "other-port"),
                 network.phone(user=phone.user).dial(FRIEND, "other-address")]

    phone = network.phone()
    doubtful += [phone.register(sos=True, Contact=phone.contact()).dial(FRIEND, "sos-not-confirmed")]

    phone = on_emergency(expires=10)
    network.wait(12)
    doubtful += [phone.dial(FRIEND, "expired")]

    result = network.play()
    assert [each for each in result.at_core if each[0].method == "INVITE"] == [(each, 0) for each in doubtful]
    assert result.verdicts == []


def test_the_two_registrations_of_a_phone_run_side_by_side(network):
    normal = network.phone().register(cell=IN_FRANCE)
    emergency = network.phone(user=normal.user, instance=normal.instance)
    emergency.register(sos=True, Contact=[normal.contact(), emergency.contact(";sos")])
    normal.dial("tel:112", "on-normal", IN_FRANCE)
    normal.register(expires=0, Contact=emergency.contact(";sos"))
    emergency.dial("urn:service:sos", "on-emergency", IN_FRANCE)
    assert network.play().decided("registration", "action") == {"on-normal": ("normal", "reject"),
                                                                "on-emergency": ("emergency", "mark")}


def test_an_unregistered_call_is_served_unless_policy_refuses_it(network):
    invite = network.phone().dial("urn:service:sos", "call", IN_FRANCE, From=sip.ANONYMOUS)
    served = network.play()
    assert served.at_core == [(sip.marked(invite, route=network.route), 46)]
    assert served.decided("registration") == {"call": "none"}
    refused = network.play(policy='[[rules]]\nwhen = { registration = "none" }\naction = "reject"')
    assert (refused.at_core, list(refused.at_phone.with_status(380))) == ([], ["call"])


@pytest.mark.parametrize("flags, policy, verdicts", [(["--observe"], "", {"call": False}),
                                                     ([], "[registration]\nforbid_ordinary = false", {})])
def test_the_403_can_be_switched_off(replay, flags, policy, verdicts):
    network = Network(replay, "gm", "udp")
    invite = network.phone().register(sos=True).dial(FRIEND, "call")
    result = network.play(*flags, policy=policy)
    assert (result.at_core.of("call"), result.decided("enforced")) == ([(invite, 0)], verdicts)
