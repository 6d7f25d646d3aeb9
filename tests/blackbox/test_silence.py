"""A marked call that meets silence or a failure gets a 380 (TS 24.229 5.2.10.4), and its transaction is ended."""

import pytest
import sip
from network import CORE, PCSCF, path_uri
from sip import POLICE


def starts(arrivals):
    return [message.status or message.method for message, _ in arrivals.of("call")]


def silent_call(network, seconds=10.25, **changes):
    phone = network.phone().register()
    invite = phone.dial("tel:133", "call", **changes)
    phone.get(invite.response(100))
    network.idle(seconds)
    return phone, invite


def last_at_core(network, method):
    return [message for message, _ in network.play().at_core.of("call") if message.method == method][-1]


def acknowledge_380(network, phone, invite):
    phone.send(invite.companion("ACK", network.play().at_phone.with_status(380)["call"]))


@pytest.mark.every_way
def test_silence_becomes_a_380_and_a_cancel(network):
    phone, invite = silent_call(network, 9.75, Route="<sip:orig@scscf.example;lr>")
    assert starts(network.play().at_phone) == [100]
    network.idle(0.5)
    acknowledge_380(network, phone, invite)
    cancel = last_at_core(network, "CANCEL")
    phone.get(cancel.response(200))
    phone.get(invite.response(487))
    network.idle(5)
    result = network.play()

    (marked, _), (_, dscp), (ack, _) = result.at_core.of("call")
    assert (starts(result.at_core), starts(result.at_phone), dscp) == (["INVITE", "CANCEL", "ACK"], [100, 380], 46)
    for each, to in (cancel, invite["To"]), (ack, invite.response(487)["To"]):
        assert (each.uri, each.all("Route"), each.all("Via")) == (POLICE, marked.all("Route"), invite.all("Via")[:1])
        assert (each["From"], each["To"], each["CSeq"]) == (invite["From"], to, f"1 {each.method}")
    redirect = result.at_phone.with_status(380)["call"]
    assert (redirect.all("Via"), redirect["CSeq"]) == (invite.all("Via"), "1 INVITE")
    assert (redirect["Contact"], redirect["P-Asserted-Identity"]) == (f"<{POLICE}>", f"<{path_uri('token')}>")
    assert [outcome for _, outcome, _ in result.records] == ["redirected, no redial seen here"]
    assert {name: result.counters[name] for name in ("progress_timeouts", "silences_redirected", "acks_absorbed")} == {
        "progress_timeouts": 1, "silences_redirected": 1, "acks_absorbed": 1}


def test_both_are_repeated_over_udp_alone(network):
    silent_call(network, 50)
    result = network.play()
    count = 11 if network.transport == "udp" else 1
    assert (starts(result.at_core), starts(result.at_phone)) == (["INVITE", *["CANCEL"] * count], [100, *[380] * count])
    for text in (b"SIP/2.0 380 ", b"CANCEL ") * (network.transport == "udp"):
        times = [round(time, 2) for time, frame in result.timed if text in frame]
        assert [later - earlier for earlier, later in zip(times, times[1:])] == [0.5, 1, 2, *[4] * 7]


@pytest.mark.every_way
def test_a_200_that_crosses_the_cancel_is_acknowledged_and_ended(network):
    ours = [f"<sip:{PCSCF};lr>"] * (network.placement == "mw")
    phone, invite = silent_call(network, Record_Route=ours)
    acknowledge_380(network, phone, invite)
    answer = invite.response(200, Contact=f"<sip:psap@{CORE}>", Record_Route=["<sip:e;lr>, <sip:s;lr>", *ours])
    phone.get(answer)
    phone.get(last_at_core(network, "CANCEL").response(481))
    network.idle(0.5)
    phone.get(answer)
    bye = last_at_core(network, "BYE")
    phone.get(bye.response(200))
    network.idle(5)
    result = network.play()

    assert starts(result.at_phone) == [100, 380]
    assert starts(result.at_core) == ["INVITE", "CANCEL", "ACK", "BYE", *["BYE"] * (network.transport == "udp"), "ACK"]
    ack = result.at_core.of("call")[-1][0]
    for each, cseq in (ack, "1 ACK"), (bye, "2 BYE"):
        assert (each.uri, each.all("Route"), each["CSeq"]) == (f"sip:psap@{CORE}", ["<sip:s;lr>", "<sip:e;lr>"], cseq)
        assert (each["From"], each["To"]) == (invite["From"], answer["To"])
    assert len({each["Via"] for each in (invite, ack, bye)}) == 3
    assert result.counters["late_answers_ended"] == 1 and result.records[0][1].startswith("redirected")


def test_no_cancel_goes_before_a_provisional_response(network):
    phone = network.phone()
    invite = phone.dial("tel:133", "call")
    network.idle(10.25)
    phone.send(invite)
    acknowledge_380(network, phone, invite)
    network.idle(20)
    result = network.play()
    assert (starts(result.at_core), starts(result.at_phone)) == (["INVITE"], [380, 380])
    phone.get(invite.response(180))
    phone.get(last_at_core(network, "CANCEL").response(200))
    network.idle(30)
    phone.get(invite.response(487))
    result = network.play()
    assert (starts(result.at_core), starts(result.at_phone)) == (["INVITE", "CANCEL", "ACK"], [380, 380])


def test_the_callers_own_cancel_after_the_380_gets_a_200(network):
    phone, invite = silent_call(network)
    phone.send(invite.companion("CANCEL"))
    result = network.play()
    assert (starts(result.at_core), starts(result.at_phone)) == (["INVITE", "CANCEL"], [100, 380, 200])


def test_a_redial_under_the_same_call_id_does_not_get_the_487(network):
    phone, invite = silent_call(network)
    redial = phone.dial(POLICE, "call", CSeq="2 INVITE", Via=[f"{via}.2" for via in invite.all("Via")])
    phone.get(invite.response(487))
    phone.get(redial.response(200))
    result = network.play()
    assert (starts(result.at_core), starts(result.at_phone)) == (["INVITE", "CANCEL", "INVITE", "ACK"], [100, 380, 200])


def test_a_redial_with_the_same_branch_is_no_retransmission(network):
    phone, _ = silent_call(network)
    phone.get(phone.dial(POLICE, "call", From="<sip:a@b>;tag=again").response(200))
    result = network.play()
    assert (starts(result.at_core), starts(result.at_phone)) == (["INVITE", "CANCEL", "INVITE"], [100, 380, 200])


def test_the_late_ack_of_an_earlier_attempt_stops_no_timer(network):
    phone = network.phone()
    first = phone.dial("tel:133", "call")
    failure = phone.get(first.response(503))
    phone.send(first.but(CSeq="2 INVITE", Via=[f"{via}.2" for via in first.all("Via")]))
    phone.send(first.companion("ACK", failure))
    network.idle(10.25)
    assert [(message.status, message["CSeq"]) for message, _ in network.play().at_phone] == [
        (380, "1 INVITE"), (380, "2 INVITE")]


@pytest.mark.parametrize("status", [180, 181, 182, 183, 200, 407])
def test_a_call_that_has_had_more_than_100_is_never_cut(network, status):
    phone = network.phone()
    invite = phone.dial("tel:133", "call")
    network.idle(9.5)
    phone.get(invite.response(status))
    phone.get(invite.response(100))
    network.idle(40)
    result = network.play()
    assert (starts(result.at_core), starts(result.at_phone)) == (["INVITE"], [status, 100])


def test_a_silent_branch_waits_while_another_rings(network):
    phone, silent = silent_call(network, 0)
    ringing = phone.send(silent.but(Via=[f"{via}.2" for via in silent.all("Via")]))
    phone.get(ringing.response(180))
    network.idle(20)
    assert starts(network.play().at_phone) == [100, 180]
    phone.get(ringing.response(480))
    network.idle(1.25)
    assert starts(network.play().at_phone)[:4] == [100, 180, 480, 380]


@pytest.mark.only("mw-udp")
@pytest.mark.parametrize("method, seen", [("PRACK", []), ("ACK", []), ("PRACK", [100])])
def test_a_call_whose_responses_take_another_way_is_not_cut(network, method, seen):
    phone = network.phone()
    invite = phone.dial("tel:133", "call")
    for status in seen:
        phone.get(invite.response(status))
    phone.send(phone.in_dialog(invite, method, 1))
    network.idle(12)
    assert starts(network.play().at_phone) == seen


@pytest.mark.parametrize("uri, flags, policy", [
    (POLICE, [], ""), ("tel:133", ["--observe"], ""), ("tel:141", [], ""),
    ("tel:133", [], "[mark]\nprogress_timeout = 0"), ("tel:133", [], "[mark]\nprogress_timeout = 12.5"),
    ("tel:133", [], "[mark]\nredirect_failures = false"), ("tel:133", [], '[[rules]]\naction = "pass"'),
    ("tel:555", [], '[[numbers]]\ncountry = "AT"\ndial = "555"\nnever_reject = true')])
def test_these_get_no_380_for_silence(network, uri, flags, policy):
    phone = network.phone()
    phone.get(phone.dial(uri, "call").response(100))
    network.idle(12)
    result = network.play(*flags, policy=policy)
    assert (starts(result.at_core), starts(result.at_phone)) == (["INVITE"], [100])


def test_a_cancelled_call_gets_no_380(network):
    phone, invite = silent_call(network, 5)
    phone.send(invite.companion("CANCEL"))
    network.idle(10)
    assert starts(network.play().at_phone) == [100]


def test_a_silent_text_gets_one_380_and_no_cancel(network):
    phone = network.phone()
    text = phone.send(phone.request("MESSAGE", "tel:133", "call"))
    network.idle(15)
    phone.get(text.response(408))
    result = network.play()
    assert (starts(result.at_core), starts(result.at_phone)) == (["MESSAGE"], [380])


@pytest.mark.parametrize("method, status, heard", [
    ("INVITE", 302, 380), ("INVITE", 403, 380), ("INVITE", 603, 380), ("MESSAGE", 404, 380), ("MESSAGE", 302, 380),
    ("MESSAGE", 407, 407), ("SUBSCRIBE", 489, 489), ("OPTIONS", 404, 404)])
def test_a_failure_becomes_a_380_though_no_register_was_seen(network, method, status, heard):
    phone = network.phone()
    phone.get(phone.send(phone.request(method, "tel:133", "call")).response(status, Contact="<sip:elsewhere>"))
    (response, _), = network.play().at_phone
    assert (response.status, response["CSeq"]) == (heard, f"1 {method}")
    assert response["Contact"] == (f"<{POLICE}>" if heard == 380 else "<sip:elsewhere>")
    assert response["P-Asserted-Identity"] == (f"<{sip.FALLBACK_PATH}>" if heard == 380 else None)


def test_the_cores_own_380_is_left_alone(network):
    phone = network.phone()
    response = phone.get(phone.dial("tel:133", "call").response(380, Contact="<urn:service:sos>"))
    assert network.play().at_phone == [(response, 0)]
