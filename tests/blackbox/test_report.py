"""sosgate report: who is on the list, what the figures are, and which files it reads."""

import csv
import gzip
import io
import json
import random
import stat
import subprocess
from pathlib import Path

import pcap
import pytest
import sip
from audit import NO_SIM, imei, number, record, stamp, text_of, verdict_of
from chromium import lay_out
from node import CORE, PHONE, udp_frame, write_capture

OLD_LOGS = Path(__file__).parent / "released"
ABROAD = {"roaming": "outbound", "plmn": "208-01", "country": "FR", "action": "reject", "waited": 0}


@pytest.fixture
def report(sosgate, tmp_path):
    """Takes the lines of each node's log."""
    def run(*logs, flags=()):
        for index, lines in enumerate(logs):
            (tmp_path / f"node{index}.log").write_text(text_of(lines))
        return json.loads(sosgate("report", *(f"node{index}.log" for index in range(len(logs))), "--json",
                                  *flags).stdout)

    return run


def listed(found, key="imei"):
    return [each[key] for each in found["unreached"]]


def test_the_last_attempt_on_any_node_decides(report):
    found = report([record(1, 1, "failed"), record(2, 2), record(3, 3, "no_answer"), record(50, 3, "cancelled")],
                   [record(30, 1), record(40, 2, "failed", cell="other"), record(45, 3, "failed", cell=None)])
    assert [(each["callback"], each["cell"], each["attempts"], each["first_attempt"], each["last_attempt"])
            for each in found["unreached"]] == [(number(3), "2320100a10b2c3d4", 3, stamp(3), stamp(50)),
                                                (number(2), "other", 1, stamp(40), stamp(40))]
    assert [found[key] for key in ("calls", "answered", "failed", "misdial", "reached_later")] == [7, 2, 4, 1, 1]


IMSI_ONLY = {"caller": "sip:232010000000001@x.example", "callback": None}
NOBODY = {"caller": "sip:emergency@x.example", "callback": None}


@pytest.mark.parametrize("failed, answered, is_same", [
    ({}, NO_SIM, True), (NO_SIM, {}, True), (NO_SIM, NO_SIM | {"imei": "00000000-000001-8"}, True),
    (IMSI_ONLY, {}, True), ({"imei": None}, {"imei": imei(2)}, True),
    (IMSI_ONLY | {"imei": None}, {"caller": IMSI_ONLY["caller"]}, True),
    (NO_SIM | {"imei": None, "instance": "urn:uuid:1"}, {"imei": None, "instance": "urn:uuid:1"}, True),
    (NO_SIM, NO_SIM | {"imei": imei(2)}, False), (NO_SIM | {"imei": None}, NO_SIM | {"imei": None}, False),
    (NO_SIM | {"imei": imei(0)}, NO_SIM | {"imei": imei(0)}, False),
    ({}, {"caller": "sip:other@x.example", "callback": number(2)}, False),
    ({"caller": "sip:06640000001@x.example", "callback": "tel:06640000001"}, {}, True),
    ({"anonymous": True}, {"anonymous": True, "imei": imei(2)}, False),
    (NOBODY, NOBODY | {"imei": imei(2)}, False),
    ({"caller": "sip:1001@a.example", "callback": "tel:1001", "imei": None},
     {"caller": "sip:1001@b.example", "callback": "tel:1001", "imei": None}, False),
    (NO_SIM | {"registration": "unknown"}, NO_SIM | {"registration": "unknown", "imei": imei(2)}, False)])
def test_who_is_the_same_caller(report, failed, answered, is_same):
    assert len(report([record(1, 1, "failed", **failed), record(9, 1, **answered)])["unreached"]) == 1 - is_same


def test_a_number_that_many_phones_assert_is_no_one_caller(report):
    lines = [record(device, 1, "failed" if device < 4 else "answered", imei=imei(device)) for device in (1, 2, 3, 4)]
    assert listed(report(lines)) == [imei(1), imei(2), imei(3)]


def test_an_answer_from_a_number_that_a_rule_passes_counts_for_that_number(report):
    passed = {"action": "pass", "detected_by": "number", "dialled": "141"}
    found = report([record(1, 1, "failed"), record(2, 2, "failed", **passed), record(3, 3, "failed"),
                    record(9, 1, **passed), record(9, 2, **passed), record(9, 3, action="pass")])
    assert [(each["imei"], each["result"]) for each in found["unreached"]] == [(imei(1), "failed")]


def test_two_hops_with_their_own_clocks_and_spellings_saw_one_call(report):
    call = record(1, 1, "failed", waited=0.02)
    found = report([call], [call | {"id": "other", "time": stamp(1.05), "callback": "tel:06640000001"}])
    assert (found["calls"], listed(found, "callback")) == (1, [number(1)])


def test_roamers_who_were_sent_abroad_stand_apart(report):
    found = report([record(1, 1, "redirected", **ABROAD), verdict_of(record(2, 2, **ABROAD)),
                    record(3, 3, "redirected", action="reject"),
                    record(4, 4, "failed", **ABROAD | {"enforced": False}),
                    record(5, 5, "redirected", **ABROAD | {"action": "mark", "status": 503})])
    assert [each["imei"] for each in found["sent_abroad"]] == [imei(1), imei(2)]
    assert listed(found, "result") == ["redirected", "failed", "failed"]


def test_a_call_is_counted_once_by_what_tells_most(report):
    talking, killed, twice, forked = (record(seconds, seconds) for seconds in (1, 2, 3, 4))
    found = report([verdict_of(talking), talking | {"event": "progress"}, verdict_of(killed),
                    verdict_of(twice), twice, twice | {"outcome": "unknown"}, forked | {"outcome": "cancelled"}],
                   [twice, forked | {"id": "another node's", "time": stamp(4.5)},
                    verdict_of(record(5, 5, method="MESSAGE")), verdict_of(record(6, 6, emergency=False))])
    assert (found["calls"], found["answered"], listed(found), listed(found, "result")) == (4, 3, [imei(2)], ["unknown"])


def test_emergency_texts_are_not_passed_over_in_silence(report, sosgate, tmp_path):
    (warning,) = report([verdict_of(record(5, 5, method="MESSAGE"))])["warnings"]
    assert "emergency texts (MESSAGE) whose outcome is not known here: 1;" in warning
    text = sip.request("MESSAGE", "urn:service:sos", "text", f"{PHONE}:5060")
    capture = write_capture(tmp_path / "text.pcap", [udp_frame(bytes(text), PHONE, CORE)])
    assert json.loads(sosgate("report", capture, "--json").stdout)["warnings"] == [warning]


def test_a_redial_with_the_same_call_id_is_a_call(report):
    found = report([record(1, 1, "redirected", call_id="same", waited=0, action="reject"),
                    record(1.001, 1, call_id="same")])
    assert (found["calls"], found["unreached"], found["by_handset"][0]["no_redial"]) == (2, [], 0)


def test_the_list_agrees_with_a_plain_reckoning_in_any_order_of_lines(report):
    chance = random.Random(112)
    lines = [record(3 * index, chance.randint(1, 400), chance.choice(["answered", "failed", "cancelled"]),
                    **chance.choice([{}, NO_SIM])) for index in range(1500)]
    since_answered = {}
    for line in lines:
        since_answered.setdefault(line["imei"], []).append(line)
        if line["outcome"] == "answered":
            del since_answered[line["imei"]]
    chance.shuffle(lines)
    found = report(lines[:700], lines[600:])
    assert [(each["imei"], each["attempts"]) for each in found["unreached"]] == [
        (phone, len(calls)) for phone, calls in since_answered.items()]


def test_figures_and_faults_by_area_route_number_and_service(report):
    def call(minute, area):
        fails = area == "north" and 20 <= minute < 30
        return record(60 * minute, 2 * minute + (area == "north") + 1, "cancelled" if fails else "answered", area=area,
                      route=area + "-psap", waited=20 if fails else 1 + minute // 30)

    found = report([call(minute, area) for minute in range(40) for area in ("north", "south")]
                   + [record(5, 99, "cancelled", waited=1, dialled="133", urn=sip.POLICE, tac="00B2")])
    assert found["faults"] == [{"where": "area north, route north-psap", "began": stamp(1200), "failed": 10,
                                "last_failure": stamp(1740), "ended": stamp(1800), "answered": 0}]
    assert [(each["name"], each["answer_ratio"], each["abandoned"], each["time_to_answer_median"],
             each["time_to_answer_95"]) for each in found["by_area"]] == [
        ("north", 0.75, 10, 1, 2), ("south", 1, 0, 1, 2), ("TAC 00B2 of 232-01", 0, 0, None, None)]
    assert [[(each["name"], each["calls"]) for each in found[key]] for key in ("by_number", "by_service")] == [
        [("112", 80), ("133", 1)], [("urn:service:sos", 80), (sip.POLICE, 1)]]


def test_scattered_failures_are_no_fault_and_one_that_lasts_has_no_end(report):
    lines = [record(index, index + 1, "failed" if index % 20 == 0 or index >= 190 else "answered")
             for index in range(200)]
    assert [(each["began"], each["ended"], each["failed"]) for each in report(lines)["faults"]] == [
        (stamp(190), None, 10)]


def test_by_handset_and_partner(report, tmp_path):
    (tmp_path / "policy.toml").write_text(sip.policy(more='[[partners]]\nname = "Voisin"\nplmns = "208-01"\n'
                                                          '[[areas]]\nname = "north"\ntac = "00A1"'))
    unaware = {"user_agent": "Old", "detected_by": "number", "action": "reject"}
    found = report([record(1, 1, "redirected", **unaware), record(2, 2, "redirected", **unaware),
                    record(3, 3, "redirected", **unaware | ABROAD),
                    record(4, 4, user_agent="New", location="none", callback=None, roaming="inbound", partner="Far")],
                   [record(9, 2, user_agent="Old")], flags=["--policy", "policy.toml"])
    assert [list(each.values()) for each in found["by_handset"] + found["by_partner"]] == [
        ["Old", 4, 3, 1, 0, 0], ["New", 1, 0, 0, 1, 1],
        ["ours in Voisin", 1, 1, 0, 0, 0], ["visitors from Far", 1, 0, 0, 1, 1]]
    assert listed(found, "area") == ["north"]


@pytest.mark.parametrize("start, end", [("2027-01-15 01:00", "2027-01-15T02:00:00Z"),
                                        ("2027-01-15T02:00+01:00", "2027-01-15 02:00:00.0 UTC")])
def test_a_span_of_time_in_which_a_later_answer_counts(report, start, end):
    found = report([record(3599, 1, "failed"), record(3600, 2, "failed"), record(3700, 3, "failed"),
                    record(7200, 3), record(7300, 4, "failed")], flags=["--from", start, "--to", end])
    assert (found["calls"], listed(found), found["reached_later"]) == (2, [imei(2)], 1)


@pytest.mark.parametrize("words", [["--from", "yesterday"], ["--from", "2027-02-30"], ["--to", "15.01.2027"],
                                   ["--from", "2027-01-15", "--to", "2027-01-15"], ["--json", "--csv"],
                                   ["--html", "a.log"]])
def test_wrong_usage(sosgate, tmp_path, words):
    (tmp_path / "a.log").write_text(text_of([record(1, 1)]))
    assert words[-2] in sosgate("report", "a.log", *words, status=2).stderr


@pytest.mark.parametrize("name", ["+436640000001", "tel:+43-664-0000001", "0043 664 000 0001", imei(1), "first",
                                  "0664 0000001",
                                  "000000000000018", f"urn:gsma:imei:{imei(1)}", f"sip:+436640000001@{sip.DOMAIN}"])
def test_one_callers_calls_and_why(report, sosgate, name):
    lines = [record(1, 1, "redirected", call_id="first", detected_by="number", dialled="133", urn=sip.POLICE,
                    list_entry="AT policy.toml:7", policy="abc", route="east", waited=10),
             record(2, 2, "failed"), record(20, 1, **NO_SIM)]
    assert [each["time"] for each in report(lines, flags=["--caller", name])["history"]] == [stamp(1), stamp(20)]
    shown = sosgate("report", "node0.log", "--caller", name).stdout
    assert "got a 380 for silence after 10.0 s" in shown and number(2) not in shown
    assert "by the list entry AT policy.toml:7" in shown and "rule default-mark of policy abc, route east" in shown
    assert "no emergency call from +431" in sosgate("report", "node0.log", "--caller", "+431").stdout


@pytest.mark.parametrize("text, cell", [
    ("=1+1", "'=1+1"), (' "@a', ' "\'@a'), ("a,-1;+2", "a,'-1;'+2"), ("a\r\n=1\t", r"a\x0d\x0a=1\x09"),
    ("2320100110000101", "'2320100110000101"), ("23201E5", "'23201E5"), ("Model-7+", "Model-7+")])
def test_the_csv_is_text_to_a_spreadsheet(sosgate, text, cell):
    log = text_of([record(1, 1, "failed", user_agent=text)]).encode()
    (row,) = csv.DictReader(io.StringIO(sosgate("report", "-", "--csv", stdin=log).stdout))
    assert (row["user_agent"], row["callback"], row["imei"], row["attempts"]) == (cell, number(1), imei(1), "1")
    assert sosgate("report", "-", "--csv").stdout.strip().split(",") == list(row)


def test_identities_are_private_and_stay_text(binary, tmp_path):
    (tmp_path / "a.log").write_text(text_of([record(1, 1, "failed", user_agent="\x1b[2J\u202e<b>")]))
    page, shown = tmp_path / "page.html", tmp_path / "shown.txt"
    page.write_text("x" * 100_000)
    with shown.open("w") as out:
        subprocess.run([binary, "report", tmp_path / "a.log", "--html", page], stdout=out, check=True)
    for path in page, shown:
        assert stat.S_IMODE(path.stat().st_mode) == 0o600
        assert number(1) in path.read_text() and not {"\x1b", "\u202e"} & set(path.read_text())
    assert "<b>" not in page.read_text() and page.read_text().endswith("</html>\n")


@pytest.mark.parametrize("width", [1200, 360])
def test_the_page_in_chromium(report, tmp_path, width):
    markup = "</td><img src=x onerror=a()>" + "x" * 60
    report([record(60 * phone, phone, "failed" if phone <= 3 else "answered", user_agent=markup, area="north")
            for phone in range(1, 10)], flags=["--html", "page.html"])
    seen = lay_out(tmp_path / "page.html", """numbers: texts('#unreached td:first-child'),
      handset: texts('#by_handset td')[0], scrolls: size('#unreached', 'right') > this.clientWidth,
      heights: [size('#over-time .failed', 'height'), size('#over-time .answered', 'height')]""", width)
    assert (seen["numbers"], seen["handset"]) == ([number(1), number(2), number(3)], markup)
    assert (seen["clipped"], seen["scrolls"], seen["headings"][:2]) == (0, False, ["Who never got through", "Faults"])
    assert seen["heights"][1] == pytest.approx(2 * seen["heights"][0], 0.02) and seen["heights"][0] > 20


LOG = text_of([record(1, 1, "failed"), record(2, 2, "failed")]).encode()


@pytest.mark.parametrize("saved", [
    gzip.compress(LOG), subprocess.run(["zstd"], input=LOG, capture_output=True).stdout, LOG.rstrip(),
    b"\xef\xbb\xbf" + LOG.replace(b"\n", b"\r\n\r\n"), LOG.replace(b"\n", b"\r"), bytes(70_000) + LOG,
    b"sosgate ready: mode enforce\n" + LOG.replace(b'{"event', b'Jan 15 00:00:01 gate sosgate[7]: {"event')],
    ids=["gzip", "zstd", "no-last-newline", "windows", "cr", "zeros", "journal"])
def test_a_log_reads_the_same_however_it_was_saved(sosgate, tmp_path, saved):
    (tmp_path / "a").write_bytes(saved)
    (tmp_path / "empty").write_bytes(b"")
    done = sosgate("report", "a", "empty", "--json")
    assert (listed(json.loads(done.stdout)), done.stderr) == ([imei(1), imei(2)], "")


@pytest.mark.parametrize("saved, warning", [
    (LOG.replace(b"\n", b"\r\n") + LOG[:200], "a:3: it is not a whole JSON object; lines left out: 1"),
    (LOG[:200] + LOG, "a:1: it is not a whole JSON object"),
    (LOG + LOG.replace(b"2027-", b""), "a:3: it has no valid time; lines left out: 2"),
    (b"{" + b"x" * 70_000 + b"\n" + LOG, "a:1: it is over 64 kB long"),
    (gzip.compress(LOG * 3000)[:-20], "the lines up to there were read")],
    ids=["cut", "glued", "time", "long", "cut-gzip"])
def test_damage_is_named_and_costs_only_its_lines(sosgate, tmp_path, saved, warning):
    (tmp_path / "a").write_bytes(saved)
    done = sosgate("report", "a", "--json")
    found = json.loads(done.stdout)
    assert listed(found) == [imei(1), imei(2)] and warning in found["warnings"][0] and warning in done.stderr


@pytest.mark.parametrize("saved, error", [
    (None, "a: No such file"), (b"version = 1\n", "a:1: it is not a whole JSON object; give an audit log"),
    (LOG.decode().encode("utf-16"), "save UTF-16 as UTF-8"),
    (LOG + LOG.replace(b'"version":1', b'"version":2'), "a:3: it has version 2")],
    ids=["missing", "policy", "utf-16", "newer"])
def test_a_file_that_cannot_be_read_is_refused(sosgate, tmp_path, saved, error):
    if saved:
        (tmp_path / "a").write_bytes(saved)
    done = sosgate("report", "a", status=1)
    assert error in done.stderr and done.stdout == ""


@pytest.mark.parametrize("saved", [LOG[:200], bytes(4096), gzip.compress(LOG)[:40]], ids=["half", "zeros", "cut-gzip"])
def test_a_file_that_a_crash_left_does_not_keep_the_others_from_being_read(report, tmp_path, saved):
    (tmp_path / "a").write_bytes(saved)
    found = report([record(1, 1, "failed")], flags=["a"])
    assert listed(found) == [imei(1)] and found["warnings"][0].startswith("a:")


@pytest.mark.parametrize("name", ["audit-642f672.log", "audit-642f672-pseudonyms.log"])
def test_a_log_of_the_last_release(sosgate, name):
    """Phone 1 failed and was then answered, 2 failed and 3 is abroad. Two have no SIM, of whom one was answered. The
    Call-ID of 2 has 200 characters, and 6 was still calling when the node was killed."""
    found = json.loads(sosgate("report", OLD_LOGS / name, "--json").stdout)
    assert [found[key] for key in ("calls", "answered", "warnings")] == [7, 2, []] and len(found["sent_abroad"]) == 1
    assert listed(found, "result") == ["failed", "failed", "unknown"]
    assert listed(found, "callback") == ([None] * 3 if "pseudonyms" in name else [number(2), None, number(6)])


@pytest.mark.parametrize("flags", [[], ["--policy", "policy.toml"]])
def test_a_capture_and_a_log_together(network, report, sosgate, tmp_path, flags):
    ringing, misdialling, lucky, late = (network.phone().register() for _ in range(4))
    for phone, seconds in (ringing, 20), (misdialling, 1), (lucky, 6):
        call = phone.dial(sip.POLICE, f"call-{seconds}")
        phone.get(call.response(180 if phone is ringing else 183))
        network.wait(seconds)
        phone.send(call.companion("CANCEL"))
        network.wait(1)
        phone.get(call.response(487))
    late.get(late.dial("tel:133", "cut-off").response(100))
    (tmp_path / "in.pcap.gz").write_bytes(gzip.compress(pcap.classic(network.records)))
    (tmp_path / "policy.toml").write_text(sip.policy(network.placement))
    found = report([record(10**8, 3)], flags=["in.pcap.gz", *flags])
    assert [(each["callback"], each["imei"], each["result"], each["waited"], each["rang"])
            for each in found["unreached"]] == [(number(1), imei(1), "abandoned", 20, True),
                                                (number(2), imei(2), "misdial", 1, False),
                                                (number(4), imei(4), "unknown", None, False)]
