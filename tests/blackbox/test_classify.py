"""`sosgate classify` and `sosgate check`, from the command line."""

import json
import re

import pytest

VERDICT_FIELDS = ["emergency", "action", "method", "call_id", "detected_by", "number", "urn", "roaming", "country",
                  "plmn", "access", "registration", "rule", "area", "route"]


def invite(uri, cell="26201", call_id=b"call-a", via=b"SIP/2.0/UDP 192.0.2.7;branch=z9hG4bK1"):
    return b"\r\n".join([
        b"INVITE %s SIP/2.0" % uri.encode(),
        b"Via: " + via,
        b"From: <sip:+4915550123@ims.operator.example>;tag=1",
        b"To: <%s>" % uri.encode(),
        b"Call-ID: " + call_id,
        b"CSeq: 1 INVITE",
        b"P-Access-Network-Info: 3GPP-E-UTRAN-FDD;utran-cell-id-3gpp=%s1A2B0000C3D" % cell.encode(),
        b"Content-Length: 5",
        b"",
        b"v=0\r\n",
    ])


@pytest.fixture
def classify(sosgate, examples):
    def run(message, *flags, policy="policy.toml", **options):
        return sosgate("classify", "--policy", examples / policy, *flags, "-", stdin=message, **options).stdout

    return run


def test_json_has_every_field(classify):
    verdict = json.loads(classify(invite("tel:17", "20801"), "--json"))
    assert list(verdict) == VERDICT_FIELDS
    assert list(verdict.values()) == [True, "reject", "INVITE", "call-a", "number", "17", "urn:service:sos.police",
                                      "outbound", "FR", "208-01", "eps", "unknown", "default-outbound-roamer", None,
                                      None]


@pytest.mark.parametrize("message, phrases", [
    (invite("tel:17", "20801"), ["reject .380.", r"17 is listed for FR at .+policy.toml:\d+", "the phone's country",
                                 r"FR \(PLMN 208-01\), from the cell id", "default-outbound-roamer"]),
    (invite("tel:911"), ["mark: 911 -> urn:service:sos,", "built-in 112 and 911"]),
    (invite("urn:service:sos", "zz"), ["mark: ", "is a sos URN", r"place +unknown"]),
    (invite("tel:17"), ["pass: not an emergency", "17 is on no list that applies"]),
    (invite("tel:17", "20801", via=b"junk"), ["mark: ", "cannot-answer", "a valid Via"]),
    (b"GET / HTTP/1.1\r\n\r\n", ["pass: the message cannot be read", "not a SIP request line"]),
    (invite("tel:*67110"), ["mark: 110 -> ", "110, after a prefix, is listed for DE"]),
    (invite("tel:112", "405860000"), ["roaming unknown in IN", r"IN \(MCC 405; the MNC may have two digits or three"]),
], ids=["roamer", "universal", "unlocated", "ordinary", "unanswerable", "not-sip", "prefix", "mnc-in-doubt"])
def test_words_give_the_verdict_and_why(classify, message, phrases):
    words = classify(message)
    assert [phrase for phrase in phrases if not re.search(phrase, words)] == [], words


def test_emit_prints_what_would_be_sent(classify):
    assert classify(invite("tel:17", "20801"), "--emit").startswith("SIP/2.0 380 Alternative Service\r\n")
    marked = invite("tel:110").replace(b"tel:110", b"urn:service:sos.police", 1)
    marked = marked.replace(b"\r\n\r\n", b"\r\nResource-Priority: esnet.1\r\n\r\n")
    assert classify(invite("tel:110"), "--emit", raw=True) == marked
    for other in (invite("tel:5550100"), b"", b"\xff\xfe\x00\x01", bytes(range(256)) * 300):
        assert classify(other, "--emit", raw=True) == other


def test_behind_the_pcscf_a_mark_routes_to_the_ecscf(classify):
    sent = classify(invite("tel:140", "23201"), "--emit", policy="behind-pcscf.toml")
    assert sent.startswith("INVITE urn:service:sos.mountain SIP/2.0\r\n")
    assert "\r\nRoute: <sip:ecscf.ims.operator.example;lr>\r\n\r\n" in sent


def test_what_is_not_sip_passes_with_an_error(classify):
    verdict = json.loads(classify(b"hello\n", "--json"))
    assert (verdict["emergency"], verdict["action"]) == (False, "pass")
    assert "first line" in verdict["error"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-32"])
def test_a_message_saved_by_an_editor_reads_the_same(classify, encoding):
    message = invite("tel:110")
    assert classify(message.decode().encode(encoding), "--emit") == classify(message, "--emit")


@pytest.mark.parametrize("saved, command, cause", [
    ("version = 1\n".encode("utf-16-le"), "check", "saved:1: the text has a NUL, as UTF-16 without a byte-order mark"),
    ("a\nb".encode("utf-16") + b"\0", "check", "saved:2: the text is not valid UTF-16"),
    ("a\nb".encode("utf-16") + b"\0\xd8x\0", "classify", "saved:2: the text is not valid UTF-16")])
def test_text_that_cannot_be_decoded_is_refused_with_its_line(sosgate, tmp_path, saved, command, cause):
    (tmp_path / "saved").write_bytes(saved)
    assert cause in sosgate(command, "saved", status=1).stderr


def test_hostile_text_stays_text(sosgate, tmp_path):
    hostile = '"}{}%s\x1b[2J\x9b\u2028\x7f'
    (tmp_path / hostile).write_bytes(invite("tel:112", call_id=hostile.encode() + b"\xff\r\n x"))
    (tmp_path / "p.toml").write_text(f"version = 1\n{json.dumps(hostile)} = 1\n")
    line = sosgate("classify", "--json", hostile).stdout
    assert json.loads(line)["call_id"] == hostile + "\ufffd\r\n x"
    for output in (line, sosgate("classify", hostile).stdout, sosgate("classify", hostile + "?", status=1).stderr,
                   sosgate("check", "p.toml", status=1).stderr):
        assert "{}%s" in output and output.isascii() and output.replace("\n", "").isprintable(), output


def test_a_file_that_cannot_be_read_does_not_stop_the_others(sosgate, tmp_path):
    (tmp_path / "a.sip").write_bytes(invite("tel:112"))
    done = sosgate("classify", "--json", "absent.sip", ".", "a.sip", status=1)
    assert json.loads(done.stdout)["action"] == "mark"
    assert [line.split(":")[0] for line in done.stderr.splitlines()] == ["absent.sip", "."]


@pytest.mark.parametrize("arguments", ["classify", "classify --json --emit -", "classify --jsno -", "check", "nothing"])
def test_wrong_usage_exits_with_2(sosgate, arguments):
    assert sosgate(*arguments.split(), status=2).stderr


def test_every_example_policy_passes_check(sosgate, examples):
    policies = [path for path in examples.glob("*.toml") if "\n[network]" in path.read_text()]
    assert len(policies) >= 2
    for policy in policies:
        assert "ok" in sosgate("check", policy).stdout


@pytest.mark.parametrize("command", ["check", "classify - --policy"])
def test_every_fault_is_reported_with_its_file_and_line(sosgate, tmp_path, command):
    (tmp_path / "lists").mkdir()
    (tmp_path / "p.toml").write_text('version = 1\ninclude = "lists/a.toml"\n[mark]\ndcsp = 46\n')
    (tmp_path / "lists/a.toml").write_text('include = [\n"b.toml",\n"../p.toml",\n"absent.toml"]\n')
    (tmp_path / "lists/b.toml").write_text('[[numbers]]\ncountry = "AU"\ndial = [000]\n')
    done = sosgate(*command.split(), "p.toml", status=1)
    wanted = [("p.toml:4:", 'did you mean "dscp"'), ("lists/a.toml:3:", "cycle"),
              ("lists/a.toml:4:", "lists/absent.toml: cannot be read"), ("lists/b.toml:3:", "in quotes")]
    for line, (place, mend) in zip(done.stderr.splitlines(), wanted, strict=True):
        assert line.startswith(place) and mend in line
    assert done.stdout == ""
