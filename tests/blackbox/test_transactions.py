"""A call that takes several branches or makes several dialogs (RFC 3261 12, 16.7, 17)."""

import json
from dataclasses import replace

import pcap
import pytest
import sip
from network import CORE, Network
from sip import IN_FRANCE, POLICE


def branch(invite, name, uri=None, cseq=None):
    """The same request in another transaction."""
    top, *others = invite.all("Via")
    return invite.but(uri and f"INVITE {uri} SIP/2.0", Via=[f"{top}.{name}", *others],
                      CSeq=f"{cseq} INVITE" if cseq else invite["CSeq"])


def tagged(message, tag):
    return message.but(To=message["To"].replace(";tag=core", f";tag={tag}"))


def statuses(result):
    return [message.status for message, _ in result.at_phone.of("call")]


def outcomes(result):
    return [outcome.split(" after")[0].split(",")[0] for _, outcome, _ in result.records]


def fail_over(network, uri="tel:133"):
    phone = network.phone().register()
    first = phone.dial(uri, "call")
    phone.get(first.response(100))
    second = phone.send(branch(first, "second"))
    cancel = phone.send(first.companion("CANCEL"))
    ack = phone.send(first.companion("ACK", phone.get(first.response(487))))
    return phone, second, [first, second, cancel, ack]


@pytest.mark.every_way
def test_after_a_failover_the_ack_of_the_200_keeps_its_target(network):
    phone, second, sent = fail_over(network)
    phone.get(second.response(200))
    ack = phone.send(phone.in_dialog(second, "ACK", 1))
    result = network.play()
    assert result.at_core.of("call") == [*((sip.marked(each, POLICE, network.route), 46) for each in sent),
                                         (sip.marked(ack), 46)]
    assert (outcomes(result), len(result.verdicts)) == (["answered"], 1)


@pytest.mark.every_way
def test_after_a_failover_the_second_failure_becomes_a_380(network):
    phone, second, _ = fail_over(network)
    phone.get(phone.get(second.response(404)))
    result = network.play()
    assert (statuses(result), outcomes(result)) == ([100, 487, 380, 380], ["redirected"])
    assert result.counters["failures_redirected"] == 1


@pytest.mark.parametrize("via_last", [False, True])
@pytest.mark.parametrize("then, outcome", [(200, "answered"), (480, "redirected")])
def test_a_failure_stays_as_it_is_while_another_branch_rings(network, via_last, then, outcome):
    phone = network.phone().register()
    first = phone.dial("tel:133", "call")
    second = phone.send(branch(first, "second"))
    phone.get(second.response(180))
    failure = first.response(503)
    failure = phone.get(replace(failure, headers=tuple(sorted(failure.headers, key=lambda each: via_last * (
        each[0] == "Via")))))
    network.wait(20)
    phone.get(second.response(then))
    phone.get(failure)
    result = network.play()
    assert (statuses(result), outcomes(result)) == ([180, 503, 200 if then == 200 else 380, 503], [outcome])


@pytest.mark.parametrize("gap, wait, status", [(0.1, 0.1, 404), (2, 0, 380), (0.1, 1, 380), (0, 20, 404), (0, 40, 380)])
def test_a_silent_branch_is_alive_until_the_proxy_fails_over_or_its_timer_ends(network, gap, wait, status):
    phone = network.phone().register()
    first = phone.dial("tel:133", "call")
    network.wait(gap)
    second = phone.send(branch(first, "second"))
    phone.get(second.response(183))
    network.wait(wait)
    phone.get(second.response(404))
    result = network.play()
    assert statuses(result) == [183, status]
    assert outcomes(result) == ["redirected" if status == 380 else "failed with 404"]


def test_each_branch_keeps_its_own_urn(network):
    phone = network.phone()
    first = phone.dial("tel:133", "call")
    second = phone.send(branch(first, "second", "tel:112"))
    for each in first, first.companion("CANCEL"), second.companion("CANCEL"):
        phone.send(each)
    assert [message.uri for message, _ in network.play().at_core] == [
        POLICE, "urn:service:sos", POLICE, POLICE, "urn:service:sos"]


def test_a_dialog_may_be_confirmed_after_another_has_ended(network):
    phone = network.phone()
    first = phone.dial("tel:133", "call")
    second = phone.send(branch(first, "second"))
    phone.get(second.response(180))
    phone.get(tagged(first.response(200), "surplus"))
    phone.send(tagged(phone.in_dialog(first, "BYE", 2), "surplus"))
    phone.get(second.response(200))
    network.wait(60)
    bye = phone.send(phone.in_dialog(second, "BYE", 2))
    result = network.play()
    assert result.at_core[-1] == (sip.marked(bye), 46)
    assert result.records == [("call", "answered after 0.000 s, duration 60.000 s", "cell")]


@pytest.mark.parametrize("status, cseq", [(302, 2), (503, 1)])
def test_a_doubtful_number_is_tried_in_its_next_spelling_too(network, status, cseq):
    phone = network.phone().register(cell="IEEE-802.11")
    first = phone.dial("tel:1669", "call", "IEEE-802.11")
    phone.get(first.response(status))
    phone.get(phone.send(branch(first, "second", "sip:1669@other.example;user=phone", cseq)).response(404))
    result = network.play()
    assert (statuses(result), outcomes(result), len(result.verdicts)) == ([status, 380], ["redirected"], 1)


def test_a_response_with_a_strangers_branch_is_no_part_of_the_call(network):
    phone = network.phone().register()
    invite = phone.dial("tel:133", "call")
    stray = branch(invite, "stray").response(503)
    phone.get(replace(stray, headers=tuple(sorted(stray.headers))))
    phone.get(invite.response(200))
    result = network.play()
    assert (statuses(result), outcomes(result)) == ([503, 200], ["answered"])


def test_a_failover_after_a_failure_is_one_call_and_a_fallback_to_digits_leaves_as_it_came(network):
    phone = network.phone().register()
    first = phone.dial(POLICE, "call")
    phone.get(first.response(503))
    network.wait(1)
    second = phone.send(branch(first, "second", "tel:+4315550199"))
    phone.get(second.response(180))
    cancel = phone.send(second.companion("CANCEL"))
    phone.get(second.response(200))
    result = network.play()
    assert result.at_core.of("call")[1:] == [(second, 0), (sip.marked(cancel), 46)]
    assert result.records == [("call", "answered after 1.000 s, end not seen", "cell")]


@pytest.mark.every_way
@pytest.mark.parametrize("ended_by", ["phone", "core"])
def test_the_bye_of_a_surplus_dialog_does_not_end_the_call(network, ended_by):
    phone = network.phone().register()
    invite = phone.dial("tel:133", "call")
    phone.get(invite.response(200))
    surplus = phone.get(tagged(invite.response(200), "surplus"))
    if ended_by == "phone":
        phone.send(tagged(phone.in_dialog(invite, "BYE", 2), "surplus"))
    else:
        phone.get(phone.from_core(invite, "BYE", 1).but(From=surplus["To"]))
    phone.get(surplus)
    network.wait(60)
    update = phone.send(phone.in_dialog(invite, "UPDATE", 2))
    phone.send(phone.in_dialog(invite, "BYE", 3))
    result = network.play()
    assert result.at_core.of("call")[-2] == (sip.marked(update), 46)
    assert result.records == [("call", "answered after 0.000 s, duration 60.000 s", "cell")]


def test_the_bye_of_an_early_dialog_ends_only_its_branch(network):
    phone = network.phone().register()
    first = phone.dial("tel:133", "call")
    second = phone.send(branch(first, "second"))
    phone.get(first.response(183))
    phone.get(tagged(second.response(183), "other"))
    phone.send(phone.in_dialog(first, "BYE", 2))
    phone.get(second.response(503))
    assert statuses(network.play())[-1] == 380


def test_the_ack_of_a_200_keeps_its_target_even_with_the_invites_branch(network):
    phone = network.phone()
    invite = phone.dial("tel:133", "call")
    ack = phone.send(invite.companion("ACK", phone.get(invite.response(200))))
    assert network.play().at_core[-1] == (sip.marked(ack), 46)


def test_two_callers_with_one_call_id_are_two_calls(replay):
    network = Network(replay, "mw", "udp")
    phones = [network.phone(), network.phone()]
    invites = [phone.send(branch(phone.request("INVITE", POLICE, "call", From=f"<sip:a@b>;tag={tag}"), tag))
               for phone, tag in zip(phones, "xy")]
    for phone, invite, status in zip(phones, invites, (200, 486)):
        phone.get(invite.response(status))
    assert sorted(outcomes(network.play())) == ["answered", "failed with 486"]


def test_each_branch_of_a_roamers_call_gets_the_380(network):
    phone = network.phone()
    phone.send(branch(phone.dial("tel:17", "call", IN_FRANCE), "second"))
    result = network.play()
    assert (statuses(result), result.at_core, len(result.verdicts)) == ([380, 380], [], 1)
    assert result.records == [("call", "redirected, no redial seen here", "cell")]


def test_a_trial_as_dialled_ends_with_its_last_branch(network):
    phone = network.phone().register(cell="IEEE-802.11")
    first = phone.dial("tel:1669", "call", "IEEE-802.11")
    second = phone.send(branch(first, "second"))
    phone.get(first.response(404))
    phone.get(second.response(404))
    result = network.play()
    assert (statuses(result), outcomes(result)) == ([404, 380], ["redirected"])


def test_past_the_limit_on_branches_no_failure_is_replaced_and_the_outcome_is_unknown(network):
    phone = network.phone().register()
    invite = phone.request("INVITE", "tel:133", "call")
    branches = [phone.send(branch(invite, index)) for index in range(13)]
    for each in branches[:12]:
        phone.get(each.response(503))
    result = network.play()
    assert [message.uri for message, _ in result.at_core.of("call")] == [POLICE] * 13
    assert (statuses(result), outcomes(result)) == ([503] * 12, ["outcome unknown"])
    assert result.counters["too_many_branches"] == 1


def test_any_number_of_branches_may_follow_each_other(network):
    phone = network.phone().register()
    invite = phone.request("INVITE", POLICE, "call")
    for index in range(30):
        phone.get(phone.send(branch(invite, index)).response(503 if index < 29 else 200))
    assert outcomes(network.play()) == ["answered"]


def test_an_emergency_call_that_is_sent_on_by_a_302_gets_no_403(network):
    phone = network.phone().register(sos=True)
    first = phone.dial(POLICE, "call")
    phone.get(first.response(302))
    second = phone.send(branch(first, "second", "sip:desk@psap.example", cseq=2))
    assert network.play().at_core[-1] == (second, 0)


@pytest.mark.parametrize("placement", ["gm", "mw"])
@pytest.mark.parametrize("callers", ["named", "anonymous", "hidden"])
def test_1000_roamers_behind_one_address_all_get_their_380(replay, placement, callers):
    network = Network(replay, placement, "udp")
    for index in range(1000):
        phone = network.phone("203.0.113.7")
        request = phone.request("INVITE", "tel:17", f"call-{index}", IN_FRANCE)
        if callers != "named":
            request = request.but(From=sip.ANONYMOUS, Privacy="id", Contact="<sip:border@203.0.113.7>")
        phone.send(request.but(Via=request["Via"]) if callers == "hidden" else request)
    result = network.play()
    assert (len(result.at_phone.with_status(380)), result.at_core) == (1000, [])


@pytest.mark.parametrize("inside, after", [(";sos", ""), ("", ";sos"), (";reg-type=sos", ""), ("", ';Reg-Type="SOS"')])
def test_every_spelling_of_an_emergency_contact(network, inside, after):
    phone = network.phone()
    request = phone.send(phone.register_request(cell=IN_FRANCE).but(Contact=phone.contact(inside) + after))
    phone.get(phone.acceptance(request))
    invite = phone.dial(POLICE, "call", IN_FRANCE)
    result = network.play()
    assert result.at_core == [(sip.marked(request), 46), (sip.marked(invite, POLICE, network.route), 46)]
    assert result.decided("registration") == {"call": "emergency"}


@pytest.mark.parametrize("after", [";reg-type=other", ";sosx", ';+g.x="a;sos"'])
def test_other_parameters_make_no_emergency_contact(network, after):
    phone = network.phone()
    phone.get(phone.acceptance(phone.send(phone.register_request().but(Contact=phone.contact() + after))))
    phone.dial(POLICE, "call")
    assert network.play().decided("registration") == {"call": "normal"}


# The Request-URI and CSeq of each branch, with its final response; None is a 484 that comes last.
# Then each call's number, outcome and status.
STORIES = {
    "a 302": ([("tel:133", 1, 302), ("sip:desk@psap.example", 2, 200)], [("133", "answered", 200)]),
    "a 302 that is not followed": ([("tel:133", 1, 302)], [("133", "failed", 302)]),
    "a 487 without its CANCEL": ([("tel:133", 1, 487)], [("133", "cancelled", 487)]),
    "overlap dialling": ([("tel:13", 1, 484), ("tel:133", 2, 200)], [("133", "answered", 200)]),
    "overlap dialling that does not wait": ([("tel:13", 1, None), ("tel:133", 2, 486)], [("133", "failed", 486)]),
    "overlap dialling of an ordinary number": ([("tel:133", 1, 484), ("tel:13355501234", 2, 200)],
                                               [("133", "failed", 484)]),
    "a second attempt by URN": ([("tel:133", 1, 488), (POLICE, 2, 200)], [("133", "answered", 200)]),
    "a failover": ([("tel:133", 1, 503), ("tel:133", 1, 200)], [("133", "answered", 200)]),
    "a 603 before another failure": ([("tel:133", 1, None), ("tel:133", 1, 603)], [("133", "failed", 603)]),
    "a redial with the same Call-ID": ([("tel:133", 1, 380), ("tel:112", 2, 200)],
                                       [("133", "redirected", 380), ("112", "answered", 200)]),
}


@pytest.mark.parametrize("story", STORIES)
def test_a_survey_and_a_replay_tell_the_same(replay, sosgate, tmp_path, story):
    branches, calls = STORIES[story]
    network = Network(replay, "mw", "udp")
    phone = network.phone()
    for index, (uri, cseq, status) in enumerate(branches):
        request = phone.send(branch(phone.request("INVITE", uri, "call"), index, cseq=cseq))
        phone.get(request.response(status or 100))
    for index, (uri, cseq, status) in enumerate(branches):
        if not status:
            phone.get(branch(phone.request("INVITE", uri, "call"), index, cseq=cseq).response(484))
    assert [each.split()[0] for each in outcomes(network.play("--observe"))] == [outcome for _, outcome, _ in calls]

    (tmp_path / "call.pcap").write_bytes(pcap.classic(network.records))
    (tmp_path / "given.toml").write_text(sip.policy("mw"))
    found = json.loads(sosgate("survey", "call.pcap", "--json", "--policy", "given.toml").stdout)
    assert [(each["dialled"], each["outcome"], each["status"]) for each in found["emergency_calls"]] == calls
    assert found["unlisted_numbers"] == []


def test_a_survey_sees_the_called_side_hang_up_at_any_hop(replay, sosgate, tmp_path):
    near, far = Network(replay, "gm", "udp"), Network(replay, "gm", "udp")
    far.records = near.records
    phone, proxy = near.phone(), far.phone(CORE)
    invite = phone.dial("tel:112", "call")
    onward = proxy.send(branch(invite, "proxy"))
    proxy.get(onward.response(200))
    phone.get(invite.response(200))
    near.wait(5)
    phone.get(phone.from_core(invite, "BYE", 1))
    (tmp_path / "call.pcap").write_bytes(pcap.classic(near.records))
    call, = json.loads(sosgate("survey", "call.pcap", "--json").stdout)["emergency_calls"]
    assert (call["outcome"], call["duration"]) == ("answered", 5)


def test_a_request_that_crosses_its_answer_is_no_second_call_to_a_short_number(replay, sosgate, tmp_path):
    network = Network(replay, "mw", "udp")
    phone = network.phone()
    for _ in range(2):
        phone.get(phone.dial("tel:4711", "call").response(200))
    (tmp_path / "call.pcap").write_bytes(pcap.classic(network.records))
    number, = json.loads(sosgate("survey", "call.pcap", "--json").stdout)["unlisted_numbers"]
    assert (number["number"], number["calls"]) == ("4711", 1)
