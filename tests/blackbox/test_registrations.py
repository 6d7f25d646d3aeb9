"""What sosgate learns from a REGISTER's 2xx, seen in the verdict and the 380 of a later call (TS 24.229 5.1.3.1)."""

import pytest
import sip
from network import path_uri
from sip import IN_FRANCE

NOT_KNOWN = ("unknown", sip.FALLBACK_PATH)


def known_by(token):
    return "normal", path_uri(token)


def probe(phone, name, **changes):
    """A roamer's call, whose 380 shows which registration was found."""
    phone.dial("tel:17", name, IN_FRANCE, **changes)


def findings(result):
    redirects = result.at_phone.with_status(380)
    return {name: (registration, redirects[name]["P-Asserted-Identity"].strip("<>") if name in redirects else None)
            for name, registration in result.decided("registration").items()}


@pytest.mark.every_way
def test_only_a_2xx_from_the_core_teaches(network):
    probe(network.phone().register("flow"), "accepted")

    phone = network.phone()
    phone.send(phone.register_request())
    probe(phone, "unanswered")

    phone = network.phone()
    phone.get(phone.acceptance(phone.send(phone.register_request())).but("SIP/2.0 401 Unauthorized"))
    probe(phone, "challenged")

    phone = network.phone()
    phone.send(phone.acceptance(phone.send(phone.register_request())))
    probe(phone, "accepted-by-itself")

    phone = network.phone()
    phone.get(phone.acceptance(phone.register_request(), "late"))
    probe(phone, "request-not-seen")

    result = network.play()
    assert findings(result) == {"accepted": known_by("flow"), "unanswered": NOT_KNOWN, "challenged": NOT_KNOWN,
                                "accepted-by-itself": NOT_KNOWN, "request-not-seen": known_by("late")}
    assert result.counters == {"registrations_learnt": 2, "path_fallbacks": 3}


def test_ordinary_registration_traffic_crosses_as_it_came(network):
    network.phone().register().register(expires=0)
    result = network.play()
    assert result.timed == network.records
    assert result.counters == {"registrations_learnt": 1, "registrations_removed": 1}


def test_the_path_is_the_entry_of_the_pcscf(network):
    edge = "<sip:ibcf.operator.example;lr>"
    paths = {"one-line": f"{edge}, <{path_uri('one-line')}>", "two-lines": [edge, f"<{path_uri('two-lines')}>"],
             "absent": None, "too-long": f"<{path_uri('x' * 300)}>"}
    for name, path in paths.items():
        probe(network.phone().register(Path=path), name)
    result = network.play()
    assert findings(result) == {"one-line": known_by("one-line"), "two-lines": known_by("two-lines"),
                                "absent": ("normal", sip.FALLBACK_PATH), "too-long": ("normal", sip.FALLBACK_PATH)}
    assert result.counters == {"registrations_learnt": 4, "path_unusable": 1, "path_fallbacks": 2}


def test_refresh_and_expiry(network):
    lapsed = network.phone().register(expires=100)
    refreshed = network.phone().register("old", expires=100)
    silent = network.phone().register("kept", expires=100)
    shortened, by_header = network.phone(), network.phone()
    shortened.register(Contact=f"{shortened.contact()};expires=100", Expires=600)
    by_header.register(Contact=by_header.contact(), Expires=100)
    network.wait(90)
    probe(lapsed, "in-time")
    refreshed.register("new", expires=100)
    silent.register(None, expires=100)
    network.wait(20)
    for name, phone in {"lapsed": lapsed, "refreshed": refreshed, "refreshed-without-path": silent,
                        "shortened": shortened, "by-header": by_header}.items():
        probe(phone, name)
    assert findings(network.play()) == {
        "in-time": known_by("token"), "lapsed": NOT_KNOWN, "refreshed": known_by("new"),
        "refreshed-without-path": known_by("kept"), "shortened": NOT_KNOWN, "by-header": NOT_KNOWN}


def test_removal(network):
    probe(network.phone().register().register(expires=0), "expires-0")
    probe(network.phone().register().register(expires=0, Contact=None), "no-binding-left")
    probe(network.phone().register().register(expires=0, Contact="<sip:pad@198.51.100.200>;expires=99"), "another-left")

    phone = network.phone().register()
    phone.get(phone.send(phone.register_request().but(Contact="*", Expires=0)).response(200))
    probe(phone, "star")

    phone = network.phone().register()
    phone.get(phone.send(phone.register_request(expires=0)).response(403))
    probe(phone, "removal-refused")

    phone = network.phone().register()
    phone.get(phone.send(phone.register_request().but(Contact=None)).response(200))
    probe(phone, "query")

    result = network.play()
    assert findings(result) == {"expires-0": NOT_KNOWN, "no-binding-left": NOT_KNOWN, "another-left": NOT_KNOWN,
                                "star": NOT_KNOWN, "removal-refused": known_by("token"), "query": known_by("token")}
    assert result.counters["registrations_removed"] == 4


def test_among_several_contacts_the_phones_own_counts(network):
    others = ["<sip:pad@198.51.100.200;sos>;expires=5", "<sip:watch@198.51.100.201>;expires=0"]
    phones = {name: network.phone() for name in ("one-line", "several-lines", "beside-its-old-port")}
    for name, phone in phones.items():
        own = f"{phone.contact()};expires=600"
        contacts = {"one-line": ", ".join([*others, own]), "several-lines": [others[0], own, others[1]],
                    "beside-its-old-port": [f"<sip:{phone.user}@{phone.address}:9>;expires=5", own]}
        phone.register(name, Contact=contacts[name])
    network.wait(60)
    for name, phone in phones.items():
        probe(phone, name)
    assert findings(network.play()) == {name: known_by(name) for name in phones}


@pytest.mark.every_way
def test_each_of_many_phones_behind_one_address_has_its_own_path(network):
    phones = {f"nat-{index}": network.phone("198.51.100.100", 6000 + index) for index in range(40)}
    phones |= {f"gateway-{index}": network.phone("198.51.100.101") for index in range(20)}
    phones |= {f"device-{index}": network.phone("198.51.100.102", 6000 + index, "+436649") for index in range(3)}
    for name, phone in phones.items():
        phone.register(name)
    gone = phones["nat-0"].register(expires=0)
    for name, phone in phones.items():
        probe(phone, name)
    assert findings(network.play()) == {name: NOT_KNOWN if phone is gone else known_by(name)
                                        for name, phone in phones.items()}


def test_an_address_passes_to_another_phone(network):
    successor = network.phone(network.phone().register("former").address)
    probe(successor, "before-registering")
    probe(successor, "unregistered", From=sip.ANONYMOUS)
    successor.register("successor")
    probe(successor, "after-registering")
    probe(successor, "number-withheld", From=sip.ANONYMOUS)
    assert findings(network.play()) == {"before-registering": NOT_KNOWN, "unregistered": ("none", None),
                                        "after-registering": known_by("successor"),
                                        "number-withheld": known_by("successor")}


def test_a_phone_is_known_by_any_of_its_identities_and_from_any_port(network):
    phone = network.phone().register(P_Associated_URI=f"<sip:first@{sip.DOMAIN}>, <tel:+436645550000>")
    probe(phone, "associated", From="<tel:+436645550000>;tag=1")
    probe(phone, "preferred", From=sip.ANONYMOUS, P_Preferred_Identity=f"<sip:first@{sip.DOMAIN}>")
    probe(network.phone(phone.address, 7000, phone.user, phone.instance), "other-port")
    probe(network.phone(user=phone.user), "other-address")

    moved = network.phone().register("first-port")
    probe(network.phone(moved.address, 7000, moved.user, moved.instance).register("second-port"), "new-port")
    probe(moved, "old-port")
    assert findings(network.play()) == {
        "associated": known_by("token"), "preferred": known_by("token"), "other-port": known_by("token"),
        "other-address": NOT_KNOWN, "new-port": known_by("second-port"), "old-port": known_by("second-port")}


def test_the_registration_fills_in_what_a_request_does_not_say(network):
    network.phone().register(cell=IN_FRANCE).dial("tel:112", "no-location", None)
    network.phone().register(cell=IN_FRANCE).dial("tel:112", "own-location")
    network.phone().register().register(cell=IN_FRANCE).register(cell=None).dial("tel:112", "last-location", None)
    network.phone().dial("tel:112", "nothing-known", None)
    guest = network.phone()
    guest.register(To=f"<sip:{guest.user}@ims.mnc001.mcc208.3gppnetwork.org>;tag=core")
    guest.dial("tel:112", "no-domain", From=f"<tel:{guest.user}>;tag=1")
    result = network.play(policy='[[partners]]\nplmns = ["208-01"]')
    assert result.decided("country", "roaming", "action") == {
        "no-location": ("FR", "outbound", "reject"), "own-location": ("AT", "home", "mark"),
        "last-location": ("FR", "outbound", "reject"), "nothing-known": (None, "unknown", "mark"),
        "no-domain": ("AT", "inbound", "mark")}
