"""Which route a marked call takes, and how a route goes out of service and comes back. See docs/routing.md."""

import pytest
import sip
from sip import ANONYMOUS, POLICE

pytestmark = pytest.mark.only("mw-udp", "mw-tcp")

A, B = "sip:ecscf-a.example;lr", "sip:ecscf-b.example;lr"
TWO = f'[[routes]]\nname = "a"\necscf_uri = "{A}"\n[[routes]]\nname = "b"\necscf_uri = "{B}"\n'
SCSCF = f"sip:orig@scscf.{sip.DOMAIN};lr"
THEIRS = "ims.mnc001.mcc208.3gppnetwork.org"
PARTNER = '[[partners]]\nplmns = ["208-01"]\ndomains = ["partenaire.example"]\n'
AREAS = """
[[areas]]
name = "north"
plmn = "232-01"
tac = ["00A0-00AF", "0100", "A00001"]
[[areas]]
name = "South"
tac = "0200"
[[routes]]
when = { area = "north", urn = "urn:service:sos.police" }
target = "tel:+431555133"
[[routes]]
when = { area = ["north", "south"] }
target = "sip:+431555112@gateway.example;user=phone"
"""


def attempt(phone, call_id, *responses, uri="tel:133", **changes):
    """A call that meets these statuses after its 100. A float among them is seconds that pass."""
    invite = phone.dial(uri, call_id, **changes)
    for each in (100, *responses):
        phone.network.idle(each) if isinstance(each, float) else phone.get(invite.response(each))
    return invite


def strangers(network, *responses, count=3, prefix="failed"):
    for number in range(count):
        attempt(network.phone(), f"{prefix}-{number}", *responses)


def routes_of(message):
    return [each.strip(" <>") for line in message.all("Route") for each in line.split(",")]


def sent(result, call_id):
    invite, _ = result.at_core.of(call_id)[0]
    return invite.uri, routes_of(invite)


def taken(network, policy=TWO):
    return network.play(policy=policy, ecscf=None).decided("route")


@pytest.mark.parametrize("cell, area", [
    ("3GPP-E-UTRAN-FDD;utran-cell-id-3gpp=2320100a00000b01", "north"),
    ("3GPP-E-UTRAN-FDD;utran-cell-id-3gpp=2320100AF0000B01", "north"),
    ("3GPP-E-UTRAN-FDD;utran-cell-id-3gpp=2320100B00000B01", None),
    ("3GPP-E-UTRAN-FDD;utran-cell-id-3gpp=23201009F0000B01", None),
    ("3GPP-E-UTRAN-FDD;utran-cell-id-3gpp=2320300A10000B01", None),
    ("3GPP-E-UTRAN-FDD;utran-cell-id-3gpp=23201020019B01", "South"),
    ("3GPP-E-UTRAN-FDD;utran-cell-id-3gpp=232010002000000B01", "South"),
    ("3GPP-E-UTRAN-FDD;tai-3gpp=232010200", "South"),
    ("3GPP-GERAN;cgi-3gpp=2320101000B01", "north"),
    ("3GPP-UTRAN-FDD;utran-cell-id-3gpp=2320101000000B01", "north"),
    ("3GPP-NR-TDD;utran-cell-id-3gpp=23201A00001000000B01", "north"),
    ("3GPP-NR-TDD;utran-cell-id-3gpp=232010000A1000000B01", "north"),
    ("3GPP-NR-TDD;utran-cell-id-3gpp=2320100A100000000B01", None),
    ("3GPP-E-UTRAN-ProSe-UNR;utran-cell-id-3gpp=2320100A1001", None),
    (f"{sip.AT_HOME}, 3GPP-E-UTRAN;utran-cell-id-3gpp=2320102000000B01;network-provided", "South"),
    (f"{sip.AT_HOME}, 3GPP-E-UTRAN;network-provided", "north"),
    (None, None)])
@pytest.mark.only("mw-udp")
def test_a_cell_is_in_its_area(network, cell, area):
    network.phone().dial("tel:112", "call", cell)
    assert network.play(policy=AREAS).decided("area") == {"call": area}


def test_a_call_takes_the_first_route_that_matches(network):
    phone = network.phone()
    phone.dial("tel:133", "police")
    phone.dial("urn:service:sos", "any")
    phone.dial("tel:133", "wlan", "IEEE-802.11;country=AT", Cellular_Network_Info=sip.AT_HOME.replace("00a1", "0200"))
    phone.dial("tel:133", "elsewhere", sip.AT_HOME.replace("00a1", "0300"))
    gateway = "sip:+431555112@gateway.example;user=phone"
    result = network.play(policy=AREAS, ecscf=None)
    assert [sent(result, each) for each in ("police", "any", "wlan", "elsewhere")] == [
        ("tel:+431555133", []), (gateway, []), (gateway, []), ("tel:133", [])]
    assert result.decided("route") == {"police": "tel:+431555133", "any": gateway, "wlan": gateway, "elsewhere": None}
    assert sent(network.play(policy=AREAS), "elsewhere") == (POLICE, [sip.ECSCF])


def test_a_rule_can_name_an_area(network):
    network.phone().dial("tel:133", "north")
    network.phone().dial("tel:133", "elsewhere", sip.AT_HOME.replace("00a1", "0300"))
    result = network.play(policy=AREAS + '[[rules]]\nwhen = { area = "north" }\naction = "reject"')
    assert result.decided("action", "route") == {"north": ("reject", None), "elsewhere": ("mark", sip.ECSCF)}


@pytest.mark.parametrize("status", [302, 403, 404, 486, 503, 603])
def test_a_redial_goes_round_the_routes_and_the_digits(network, status):
    phone, dialled = network.phone(), f"sip:133;phone-context={sip.DOMAIN}@{sip.DOMAIN};user=phone"
    attempt(phone, "0", status, uri=dialled)
    for number in range(1, 6):
        attempt(phone, str(number), status, uri=POLICE)
    result = network.play(policy=TWO, ecscf=None)
    assert [sent(result, str(number)) for number in range(6)] == 2 * [(POLICE, [A]), (POLICE, [B]), (dialled, [])]
    assert list(result.at_phone.with_status(380)) == ["0"]
    assert result.at_core.of("2")[0][0]["Resource-Priority"] == "esnet.1"


def test_a_redial_is_known_by_its_identity_or_its_device_for_two_minutes(network):
    anonymous, hidden, late, texter, same_call = (network.phone() for _ in range(5))
    for number, phone in enumerate((anonymous, hidden, late)):
        attempt(phone, f"first-{number}", 403)
    texter.get(texter.send(texter.request("MESSAGE", "tel:133", "text")).response(403))
    first = attempt(same_call, "same", 403, uri=POLICE)
    anonymous.dial(POLICE, "anonymous", From=ANONYMOUS)
    hidden.dial(POLICE, "hidden", Contact="<sip:pcscf.example>")
    texter.dial(POLICE, "after-a-text")
    same_call.send(first.but(CSeq="2 INVITE", Via=[f"{via}.2" for via in first.all("Via")]))
    network.wait(121)
    late.dial(POLICE, "late")
    result = network.play(policy=TWO + "[mark]\nprogress_timeout = 0", ecscf=None)
    assert [sent(result, each)[1] for each in ("anonymous", "hidden", "after-a-text", "late")] == [[B], [B], [A], [A]]
    assert [routes_of(message) for message, _ in result.at_core.of("same")] == [[A], [B]]


def test_a_redial_avoids_every_route_to_the_ecscf_that_failed_it(network):
    phone = network.phone()
    attempt(phone, "first", 503)
    phone.dial(POLICE, "redial")
    assert taken(network, f'[[routes]]\nwhen.access = "eps"\necscf_uri = "{A}"\n' + TWO) == {"first": A, "redial": "b"}


@pytest.mark.parametrize("waited, route", [(1.0, "a"), (6.0, "b")])
def test_a_caller_who_gives_up_on_silence_gets_the_next_route(network, waited, route):
    phone = network.phone()
    phone.send(attempt(phone, "first", waited).companion("CANCEL"))
    phone.dial("tel:133", "again")
    assert taken(network)["again"] == route


@pytest.mark.parametrize("responses", [[404], [408], [477], [480], [500], [503], [183, 503], [180, 480], [11.0]],
                         ids=str)
def test_three_failures_in_a_row_take_a_route_out(network, responses):
    strangers(network, *responses)
    network.phone().dial("tel:133", "next")
    result = network.play(policy=TWO, ecscf=None)
    assert result.decided("route") == {"failed-0": "a", "failed-1": "a", "failed-2": "a", "next": "b"}
    assert result.counters["route_outages"] == 1


@pytest.mark.parametrize("status", [302, 403, 407, 486, 487, 488, 600, 603])
def test_busy_and_barring_take_no_route_out(network, status):
    strangers(network, status, count=5)
    assert set(taken(network).values()) == {"a"}


@pytest.mark.parametrize("status", [180, 200, 486])
def test_a_call_that_gets_through_ends_the_row(network, status):
    strangers(network, 503, count=2)
    strangers(network, status, count=1, prefix="through")
    strangers(network, 503, count=3, prefix="later")
    assert set(taken(network).values()) == {"a"}


def test_a_call_that_rings_until_its_caller_hangs_up_ends_the_row(network):
    strangers(network, 503, count=2)
    phone = network.phone()
    phone.send(attempt(phone, "rang", 180).companion("CANCEL"))
    strangers(network, 180, 480, count=3, prefix="later")
    assert set(taken(network).values()) == {"a"}


@pytest.mark.parametrize("waited, routes", [(1.0, "aaaaaa"), (8.0, "aaabab")])
def test_callers_who_give_up_on_silence_count_against_the_route_and_as_its_trial(network, waited, routes):
    for number in range(6):
        phone = network.phone()
        network.wait(60 if number == 4 else 0)
        phone.send(attempt(phone, str(number), waited, uri=POLICE).companion("CANCEL"))
    assert "".join(taken(network).values()) == routes


def test_a_route_that_answered_in_the_end_has_not_failed_its_caller(network):
    late, forked = network.phone(), network.phone()
    attempt(late, "late", 11.0, 200, uri=POLICE)
    first = attempt(forked, "forked")
    second = forked.send(first.but(Via=[f"{via}.2" for via in first.all("Via")]))
    forked.get(first.response(200))
    forked.get(second.response(480))
    late.dial(POLICE, "late-again")
    forked.dial(POLICE, "forked-again")
    assert set(taken(network).values()) == {"a"}


def test_a_redial_has_the_routes_of_the_number_that_was_dialled(network):
    phone = network.phone()
    for number, uri in enumerate(["tel:133", POLICE, POLICE]):
        attempt(phone, str(number), 503, uri=uri)
    network.phone().dial(POLICE, "stranger")
    result = network.play(ecscf=None, policy="".join(
        f'[[routes]]\nwhen.number = "133"\ntarget = "tel:+43{each}"\n' for each in (1, 2)))
    assert [sent(result, each)[0] for each in ("0", "1", "2", "stranger")] == [
        "tel:+431", "tel:+432", "tel:133", POLICE]


@pytest.mark.parametrize("redial", [POLICE, "tel:17"])
def test_digits_that_the_core_does_not_know_give_way_to_the_countrys_own(network, redial):
    phone = network.phone()
    for number in range(4):
        attempt(phone, str(number), 404, uri=redial if number else "tel:17", From=f"<sip:+33199001234@{THEIRS}>;tag=a")
    result = network.play(policy=PARTNER)
    assert [sent(result, each)[0] for each in "0123"] == [POLICE, "tel:17", POLICE, "tel:133"]


def test_a_next_hop_that_says_nothing_and_failed_texts_take_no_route_out(network):
    for number in range(4):
        phone = network.phone()
        phone.get(phone.send(phone.request("MESSAGE", "tel:133", f"text-{number}")).response(503))
        phone.dial("tel:133", f"call-{number}")
        network.idle(11)
    assert set(taken(network).values()) == {"a"}


def test_a_call_counts_once_however_it_fails(network):
    for number in range(2):
        phone = network.phone()
        invite = attempt(phone, f"call-{number}", 11.0, 408, 408, uri=POLICE)
        second = phone.send(invite.but(Via=[f"{via}.2" for via in invite.all("Via")]))
        phone.get(second.response(503))
    network.phone().dial("tel:133", "next")
    assert set(taken(network).values()) == {"a"}


def test_observing_judges_no_route(network):
    strangers(network, 503, count=5)
    assert set(network.play("--observe", policy=TWO).decided("route").values()) == {"a"}


@pytest.mark.parametrize("uri, country, digits", [
    (POLICE, "232", "tel:133"), ("urn:service:sos.fire", "232", "tel:122"), ("urn:service:sos", "232", "tel:112"),
    ("urn:service:sos.police.traffic", "232", "tel:133"), ("urn:service:sos.ecall.manual", "232", "tel:112"),
    ("urn:service:sos.gas", "232", "tel:128"), ("tel:144;phone-context=a", "232", "tel:144;phone-context=a"),
    ("urn:service:sos.fire", "262", "tel:112"), ("urn:service:sos", "234", "tel:999"), (POLICE, "310", "tel:911"),
    ("urn:service:sos.fire", "440", "tel:119"), ("urn:service:sos", "404", "tel:112")])
@pytest.mark.only("mw-udp")
def test_with_every_route_out_a_call_goes_by_digits(network, replay, uri, country, digits):
    plmn = country + ("260" if country == "310" else "01")
    cell = sip.AT_HOME.replace("23201", plmn)
    for number in range(3):
        attempt(network.phone(), f"failed-{number}", 503, uri="tel:112", cell=cell)
    invite = network.phone().dial(uri, "call", cell)
    result = replay(network.records, policy=sip.policy("mw").replace("232-01", plmn))
    assert result.messages[-1][0] == sip.marked(invite, digits)
    assert (result.decided("route")["call"], result.counters["routed_by_digits"]) == ("digits", 1)


def test_the_digits_of_one_service_are_not_those_of_another(network):
    strangers(network, 503)
    for uri in (POLICE, "urn:service:sos", "urn:service:sos.fire"):
        phone = network.phone()
        phone.dial("tel:+43133", f"dialled-{uri}", "IEEE-802.11;country=AT")
        phone.dial(uri, uri)
    result = network.play(policy='[[rules]]\nwhen.access = "wlan"\naction = "reject"')
    assert [sent(result, uri)[0] for uri in (POLICE, "urn:service:sos", "urn:service:sos.fire")] == [
        "tel:+43133", "tel:+43133", "tel:122"]


def test_when_the_digits_fail_too_each_route_that_is_out_gets_its_turn(network):
    strangers(network, 503, count=6)
    phone = network.phone()
    for number in range(4):
        attempt(phone, str(number), 503, uri=POLICE)
    attempt(phone, "4", 200, uri=POLICE)
    found = taken(network)
    assert [found[str(number)] for number in range(5)] == ["digits", "a", "digits", "b", "digits"]


@pytest.mark.parametrize("responses, then", [([180], "a"), ([200], "a"), ([486], "a"), ([503], "b"), ([11.0], "b"),
                                             ([183, 503], "b")], ids=str)
def test_a_route_comes_back_after_its_hold_down_and_one_trial(network, responses, then):
    strangers(network, 503)
    network.wait(59)
    attempt(network.phone(), "too-soon", 200)
    network.wait(2)
    phone = network.phone()
    trial = attempt(phone, "trial")
    attempt(network.phone(), "meanwhile", 200)
    for each in responses:
        network.idle(each) if isinstance(each, float) else phone.get(trial.response(each))
    attempt(network.phone(), "then", 200)
    found = taken(network)
    assert [found[each] for each in ("too-soon", "trial", "meanwhile", "then")] == ["b", "a", "b", then]


def test_a_trial_that_shows_nothing_is_repeated_and_no_redial_is_one(network):
    strangers(network, 503)
    phone = network.phone()
    attempt(phone, "on-b", 403)
    network.wait(6)
    attempt(phone, "redial", 200, uri=POLICE)
    strangers(network, 403, count=2, prefix="barred")
    found = taken(network, TWO + "[mark]\nhold_down = 5")
    assert [found[each] for each in ("on-b", "redial", "barred-0", "barred-1")] == ["b", "digits", "a", "a"]


def test_a_call_from_before_the_outage_brings_no_route_back_and_keeps_its_own(network):
    phone = network.phone()
    answered, cancelled = attempt(phone, "answered", 180), attempt(phone, "cancelled", 180, Route=f"<{SCSCF}>")
    network.wait(1)
    strangers(network, 503)
    phone.get(answered.response(200))
    phone.send(cancelled.companion("CANCEL"))
    phone.send(cancelled.companion("ACK", phone.get(cancelled.response(487))))
    network.phone().dial("tel:133", "next")
    result = network.play(policy=TWO)
    assert [(message.uri, routes_of(message)) for message, _ in result.at_core.of("cancelled")] == 3 * [
        (POLICE, [SCSCF, A])]
    assert result.decided("route")["next"] == "b"


@pytest.mark.parametrize("named, is_ours", [
    ("sip:ECSCF-B.example;lr=on", True), ("sip:ecscf-b.example;transport=tcp;lr", True),
    ("sip:ecscf-b.example:7060;lr", False), ("sip:x@ecscf-b.example;lr", False), ("sips:ecscf-b.example;lr", False),
    ("sip:ecscf-b.example.org;lr", False), ("sip:ecscf-b.example;maddr=192.0.2.1;lr", False)])
def test_nothing_is_added_to_a_route_that_names_our_ecscf(network, named, is_ours):
    network.phone().dial("tel:133", "call", Route=f'<{SCSCF}>, "E" <{named}>')
    result = network.play(policy=TWO)
    assert sent(result, "call") == (POLICE, [SCSCF, f'"E" <{named}', *[A] * (not is_ours)])
    assert result.decided("route") == {"call": "b" if is_ours else "a"}


@pytest.mark.parametrize("theirs", [f"sip:orig@scscf.{THEIRS};lr", "sip:SCSCF.partenaire.example:6060;lr",
                                    "sip:scscf.ims.mnc001.mcc214.3gppnetwork.org;lr"])
def test_a_visitors_call_stays_in_our_network(network, theirs):
    ibcf, unknown = f"sip:ibcf.{sip.DOMAIN};lr", "sip:192.0.2.1;lr"
    phone = network.phone()
    invite = phone.dial("tel:133", "call", Route=[f"<{ibcf}>,<{theirs}>,<{unknown}>", f"<{theirs}>"],
                        Resource_Priority="wps.1", P_Asserted_Identity=f"<sip:+33199001234@{THEIRS}>")
    phone.send(invite.companion("CANCEL"))
    phone.dial("tel:133", "leaving", Route=f"<{theirs}>")
    phone.dial(POLICE, "redial", Route=f"<{theirs}>, <{theirs}>")
    result = network.play(policy=PARTNER)
    assert [routes_of(message) for message, _ in result.at_core.of("call")] == 2 * [[ibcf, unknown, sip.ECSCF]]
    assert result.decided("action", "rule")["leaving"] == ("reject", "default-foreign-next-hop")
    assert list(result.at_phone.with_status(380)) == ["leaving"]
    assert sent(result, "redial") == (POLICE, [theirs, theirs, sip.ECSCF])


def test_a_visitors_digits_do_not_go_home_either(network):
    strangers(network, 503)
    network.phone().dial(f"sip:133;phone-context={THEIRS}@{THEIRS};user=phone", "call",
                         Route=f"<sip:ibcf.{sip.DOMAIN};lr>, <sip:orig@scscf.{THEIRS};lr>")
    assert sent(network.play(policy=PARTNER), "call") == ("tel:133", [f"sip:ibcf.{sip.DOMAIN};lr"])


def test_an_unlisted_domain_in_our_own_country_may_be_ours(network):
    scscf = "sip:scscf.ims.mnc007.mcc232.3gppnetwork.org;lr"
    network.phone().dial("tel:133", "call", Route=f"<{scscf}>")
    assert sent(network.play(), "call") == (POLICE, [scscf, sip.ECSCF])


def test_an_unregistered_call_goes_to_the_ecscf_straight_after_the_next_hop(network):
    network.phone().dial(POLICE, "call", From=ANONYMOUS, Route="<sip:192.0.2.1;lr>, <sip:old-ecscf.example;lr>")
    result = network.play()
    assert sent(result, "call") == (POLICE, ["sip:192.0.2.1;lr", sip.ECSCF])
    assert result.decided("registration") == {"call": "none"}
