"""The survey's page, as headless Chromium lays it out."""

import re

import pytest
import sip
from chromium import lay_out
from surveyed import PCSCF, PHONE, Capture, proxied, request

MEASURES = """findings: texts('#findings li'), numbers: texts('#numbers td'), calls: texts('summary'),
  ladders: all('.ladder').length, hosts: texts('[open] .host'), arrows: texts('[open] .ladder g text'),
  actions: texts('.action text'), countries: texts('#by-country text'),
  heights: [size('#over-time .undetected', 'height'), size('#over-time .recognised', 'height')]"""


@pytest.fixture
def page(sosgate, tmp_path):
    def render(capture, *flags, name="in.pcap"):
        (tmp_path / name).write_bytes(bytes(capture))
        (tmp_path / "policy.toml").write_text(sip.policy("mw"))
        sosgate("survey", name, "--policy", "policy.toml", "--html", "page.html", *flags)
        return lay_out(tmp_path / "page.html", MEASURES)

    return render


def test_findings_charts_and_ladders_with_identities_masked(page):
    capture = Capture().exchange(proxied(request(sip.POLICE, "secret-1")), 200)
    capture.exchange(proxied(request("tel:133", "secret-2")), 200).exchange(proxied(request("tel:1450", "other")), 200)
    call = request("tel:17", "secret-3", cell=sip.IN_FRANCE).but(body=sip.sdp(0))
    capture.wait(20).send(call, PHONE, PCSCF).exchange(proxied(call), 404)
    seen = page(capture.send(call.response(404).but("SIP/2.0 404 +436640000001"), PHONE, PCSCF))
    assert seen["headings"][0] == "Findings" and seen["findings"][0].startswith("In 2 of 3 emergency calls")
    assert seen["heights"][0] == pytest.approx(2 * seen["heights"][1], 0.02) and seen["heights"][1] > 20
    assert (seen["countries"], seen["numbers"]) == (["AT", "2", "FR", "1"], ["1450", "AT", "1", "1 answered"])
    assert seen["hosts"] == ["phone", "sosgate", "198.51.100.1:6100", "198.51.100.2:6060"]
    assert seen["arrows"] == ["INVITE 17 (SDP)", f"380 {sip.POLICE}", "INVITE (SDP)", "404 Status", "404 +************"]
    assert seen["actions"] == [f"380 {sip.POLICE}", f"marked: {sip.POLICE}", f"marked: {sip.POLICE}"]
    assert (seen["clipped"], seen["leftOut"]) == (0, [])
    assert not re.search(f"6640000001|secret|{PHONE[0]}", seen["source"])


def test_text_from_the_wire_stays_text(page):
    attack = "</text></svg><img src=x onerror=a()>&lt;"
    call = proxied(request("tel:112", "<script>1</script>")).but(From='<sip:"\'&amp;@x.example>;tag=1')
    seen = page(Capture().send(call).send(call.response(404).but("SIP/2.0 404 " + attack[:39])), "--identities",
                name="<b>.pcap")
    assert seen["arrows"][-1] == "404 " + attack[:39]
    assert 'sip:"\'&amp;@x.example' in seen["calls"][0] and "&#60;script&#62;1" in seen["source"]


def test_with_100000_calls_it_says_what_it_left_out(page):
    def copies(uri, status, count):
        records = bytes(Capture().exchange(proxied(request(uri, f"{status}-######")), status))[24:]
        return b"".join(records.replace(b"######", b"%06d" % index) for index in range(count))

    seen = page(bytes(Capture()) + copies(sip.POLICE, 200, 99_995) + copies("tel:112", 503, 5))
    assert seen["findings"][0].startswith("In 5 of 100,000 emergency calls") and seen["countries"] == ["AT", "100,000"]
    assert seen["ladders"] == 1000 and "Left out: 99,000 more calls" in seen["leftOut"][0]
    assert ["failed with 503" in each for each in seen["calls"][:6]] == [True] * 5 + [False]
    assert len(seen["source"]) < 5_000_000 and seen["clipped"] == 0 and seen["heights"][0] > 0
