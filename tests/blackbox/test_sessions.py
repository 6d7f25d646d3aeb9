"""An emergency call from its INVITE to its record: what each later message becomes."""

import pytest
import sip
from network import Network, path_uri
from sip import IN_FRANCE, POLICE

INDICATE = "[mark]\nindicate = true"


@pytest.mark.every_way
def test_the_cancel_and_the_ack_for_a_failure_match_their_invite(network):
    phone = network.phone().register()
    invite = phone.dial("tel:133", "call", Route="<sip:scscf.operator.example;lr>")
    responses = [phone.get(invite.response(180))]
    cancel = phone.send(invite.companion("CANCEL"))
    responses += [phone.get(cancel.response(200)), phone.get(invite.response(487))]
    ack = phone.send(invite.companion("ACK", responses[-1]))
    result = network.play()
    assert result.at_core.of("call") == [(sip.marked(each, POLICE, network.route), 46)
                                         for each in (invite, cancel, ack)]
    assert result.at_phone.of("call") == [(each, 0) for each in responses]
    assert result.records == [("call", "cancelled", "cell")]
    assert result.counters == {"registrations_learnt": 1, "dialog_requests_marked": 2}


def test_later_requests_get_the_priority_and_keep_their_target(network):
    phone = network.phone()
    invite = phone.dial("tel:133", "call")
    phone.get(invite.response(183))
    later = [phone.send(phone.in_dialog(invite, "PRACK", 2))]
    phone.get(invite.response(200))
    later += [phone.send(phone.in_dialog(invite, *each)) for each in [("ACK", 1), ("INVITE", 3)]]
    failure = phone.get(later[-1].response(488))
    later += [phone.send(later[-1].companion("ACK"))]
    update = phone.get(phone.from_core(invite, "UPDATE", 1))
    strangers = [phone.send(phone.in_dialog(invite, "BYE", 4).but(**change))
                 for change in ({"Call_ID": "other"}, {"From": f"<sip:{phone.user}@{sip.DOMAIN}>;tag=other"})]
    bye = phone.send(phone.in_dialog(invite, "BYE", 4))
    result = network.play()
    assert result.at_core[1:] == [*((sip.marked(each), 46) for each in later), *((each, 0) for each in strangers),
                                  (sip.marked(bye), 46)]
    assert result.at_phone[-2:] == [(failure, 0), (update, 46)]
    assert result.counters == {"dialog_requests_marked": 5}


def test_nothing_of_a_redirected_call_reaches_the_core(network):
    phone = network.phone()
    invite = phone.dial("tel:17", "call", IN_FRANCE)
    (redirect, dscp), = network.play().at_phone
    assert (redirect.status, redirect.all("Via"), dscp) == (380, invite.all("Via"), 46)

    cancel = phone.send(invite.companion("CANCEL"))
    phone.send(invite.companion("ACK", redirect))
    foreign = phone.send(phone.request("ACK", "tel:17", "other", To=redirect["To"]))
    result = network.play()
    cancelled = cancel.response(200, To=redirect["To"]).but("SIP/2.0 200 OK")
    assert (result.at_core, result.at_phone) == ([(foreign, 0)], [(redirect, 46), (cancelled, 46)])
    assert result.counters == {"path_fallbacks": 1, "cancels_absorbed": 1, "acks_absorbed": 1}


def test_a_retransmission_gets_its_first_verdict_whatever_was_learnt_since(replay):
    network = Network(replay, "gm", "udp")
    phone = network.phone()
    served, redirected = phone.dial("tel:112", "served", None), phone.dial("tel:17", "redirected", IN_FRANCE)
    phone.register(cell=IN_FRANCE)
    network.wait(8)
    phone.send(served)
    phone.send(redirected)
    result = network.play()
    assert result.at_core.of("served") == [(sip.marked(served, "urn:service:sos"), 46)] * 2
    first, second = result.at_phone.of("redirected")
    assert first == second
    assert result.decided("action") == {"served": "mark", "redirected": "reject"}
    assert result.counters == {"registrations_learnt": 1, "retransmissions": 2, "path_fallbacks": 1}


@pytest.mark.every_way
def test_a_phone_that_dialled_digits_is_told_of_the_emergency(network):
    told = {"P_Asserted_Identity": "<tel:112>"}
    expected = []
    for name, uri, status, from_core, change in [
        ("trying", "tel:133", 100, None, {}),
        ("ringing", "tel:133", 180, None, told),
        ("answered", "tel:133", 200, None, told),
        ("other-identity", "tel:133", 200, ["<sip:desk@psap.example>", "<tel:+4315550000>"], told),
        ("already-told", "tel:133", 200, "<tel:911>", {}),
        ("failed", "tel:133", 487, None, {}),
        ("knows-itself", "urn:service:sos", 200, None, {}),
        ("ordinary", "tel:+436649999999", 200, None, {}),
    ]:
        phone = network.phone()
        response = phone.get(phone.dial(uri, name).response(status, P_Asserted_Identity=from_core))
        expected.append((response.but(**change), 0))
    result = network.play(policy=INDICATE)
    assert result.at_phone == expected
    assert result.counters == {"calls_indicated": 3}


@pytest.mark.every_way
def test_the_cores_failure_becomes_a_380_and_its_ack_goes_to_the_core(network):
    phone = network.phone().register("flow")
    invite = phone.dial("tel:133", "call")
    failure = phone.get(invite.response(503, Retry_After=5))
    phone.get(failure)
    ack = phone.send(invite.companion("ACK", failure))
    result = network.play()
    (redirect, dscp), repeated = result.at_phone.of("call")
    assert repeated == (redirect, dscp) == (failure.but(
        "SIP/2.0 380 Alternative Service", redirect.body, Retry_After=None, P_Asserted_Identity=f"<{path_uri('flow')}>",
        Contact=f"<{POLICE}>", Content_Type="application/3gpp-ims+xml"), 46)
    assert b"<type>emergency</type>" in redirect.body
    assert result.at_core.of("call")[1:] == [(sip.marked(ack, POLICE, network.route), 46)]
    assert result.records == [("call", "redirected after the core's 503, no redial seen here", "cell")]
    assert result.counters == {"registrations_learnt": 1, "failures_redirected": 1, "dialog_requests_marked": 1}


def test_which_failures_become_a_380(network):
    def fail(name, status, phone=None, uri="tel:133"):
        phone = phone or network.phone().register()
        phone.get(phone.dial(uri, name).response(status))

    for status in (302, 400, 401, 404, 407, 487, 500, 603):
        fail(f"status-{status}", status)
    fail("dialled-urn", 503, uri="urn:service:sos")
    fail("registration-unknown", 503, network.phone())
    unregistered = network.phone()
    unregistered.get(unregistered.dial("tel:133", "unregistered", From=sip.ANONYMOUS).response(503))
    fail("emergency-registration", 503, network.phone().register(sos=True))
    phone = network.phone().register()
    invite = phone.dial("tel:133", "cancelled")
    phone.send(invite.companion("CANCEL"))
    phone.get(invite.response(503))
    assert list(network.play().at_phone.with_status(380)) == [
        *(f"status-{each}" for each in (302, 400, 404, 500, 603)), "registration-unknown"]
    assert network.play(policy="[mark]\nredirect_failures = false").at_phone.with_status(380) == {}


def test_a_challenged_call_is_one_call(network):
    phone = network.phone().register()
    first = phone.dial("tel:133", "call")
    challenge = phone.get(first.response(407))
    second = phone.send(first.but(Via=[f"{via}-2" for via in first.all("Via")], CSeq="2 INVITE"))
    # Over UDP these two can be overtaken by the second INVITE.
    ack = phone.send(first.companion("ACK", challenge))
    phone.send(first)
    phone.get(second.response(180))
    cancel = phone.send(second.companion("CANCEL"))
    phone.get(second.response(487))
    result = network.play()
    assert result.at_core.of("call") == [(sip.marked(each, POLICE, network.route), 46)
                                         for each in (first, second, ack, first, cancel)]
    assert result.records == [("call", "cancelled", "cell")]


def test_a_callback_from_the_emergency_centre_gets_the_dscp(network):
    phone = network.phone()

    def toward_phone(method, name, priority):
        request = sip.request(method, f"sip:{phone.user}@{phone.address}", name, "core.example")
        return phone.get(sip.Message(request.start, (("Priority", priority), *request.headers), sip.sdp(2000)))

    expected = [(toward_phone("INVITE", "callback", "psap-callback"), 46),
                (toward_phone("MESSAGE", "text", "PSAP-Callback"), 46), (toward_phone("INVITE", "urgent", "urgent"), 0)]
    claimed = phone.dial("tel:+436649999999", "claimed-by-phone", Priority="psap-callback")
    result = network.play()
    assert (result.at_phone, result.at_core) == (expected, [(claimed, 0)])
    assert result.counters == {"psap_callbacks": 2}


def test_each_call_ends_in_one_record(network):
    located = {"by-phone": {"Geolocation": "<https://lis.example/1>"},
               "by-core": {"Geolocation": "<cid:here@phone.example>", "body": b"<presence/>"},
               "open": {}, "failed": {"P_Access_Network_Info": None}, "ringing": {}, "silent": {}}
    phones = {name: network.phone() for name in located}
    invites = {name: phones[name].dial("urn:service:sos", name, **located[name]) for name in located}
    phones["silent"].send(phones["silent"].request("MESSAGE", "urn:service:sos", "text"))
    network.wait(2.5)
    for name, status in {"by-phone": 200, "by-core": 200, "open": 200, "failed": 486, "ringing": 180}.items():
        phones[name].get(phones[name].get(invites[name].response(status)))
    network.wait(3600)
    phones["by-phone"].send(phones["by-phone"].send(phones["by-phone"].in_dialog(invites["by-phone"], "BYE", 2)))
    network.wait(1)
    phones["by-core"].get(phones["by-core"].from_core(invites["by-core"], "BYE", 1))
    assert sorted(network.play().records) == [
        ("by-core", "answered after 2.500 s, duration 3601.000 s", "by value"),
        ("by-phone", "answered after 2.500 s, duration 3600.000 s", "by reference"),
        ("failed", "failed with 486", "none"),
        ("open", "answered after 2.500 s, end not seen", "cell"),
        ("ringing", "no answer", "cell"),
        ("silent", "no answer", "cell")]


def test_a_redial_after_a_380_is_noted(network):
    phones = {name: network.phone() for name in ("registers", "anonymous", "other-identity", "ordinary", "late")}
    for name, phone in phones.items():
        phone.dial("tel:17", name, IN_FRANCE)
    network.wait(4)
    network.phone(user=phones["registers"].user).register(sos=True).dial(POLICE, "again-1", IN_FRANCE)
    network.phone(instance=phones["anonymous"].instance).dial(POLICE, "again-2", IN_FRANCE, From=sip.ANONYMOUS)
    network.phone(instance=phones["other-identity"].instance).register(sos=True).dial(POLICE, "again-3", IN_FRANCE)
    network.phone().dial(POLICE, "stranger", IN_FRANCE, From=sip.ANONYMOUS)
    phones["ordinary"].dial("tel:+436649999999", "again-4")
    network.wait(300)
    phones["late"].dial(POLICE, "again-5")
    result = network.play()
    seen, unseen = "redirected, redialled after 4.000 s", "redirected, no redial seen here"
    assert {name: outcome for name, outcome, _ in result.records if name in phones} == {
        "registers": seen, "anonymous": seen, "other-identity": seen, "ordinary": unseen, "late": unseen}
    assert result.counters["redials"] == 3


def test_observing_follows_calls_and_changes_no_frame(network):
    phone = network.phone().register()
    for name, cell in {"home": sip.AT_HOME, "abroad": IN_FRANCE}.items():
        invite = phone.dial("tel:112", name, cell, body=sip.sdp(2000))
        phone.get(invite.response(180))
        phone.send(invite.companion("ACK", phone.get(invite.response(503))))
    result = network.play("--observe", policy=INDICATE)
    assert result.timed == network.records
    assert result.decided("action", "enforced") == {"home": ("mark", False), "abroad": ("reject", False)}
    assert sorted(result.records) == [(name, "failed with 503", "cell") for name in ("abroad", "home")]
