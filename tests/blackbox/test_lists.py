"""sosgate import and export."""

import json
import os
import random
import re
import shutil
import struct
import subprocess
import tomllib
from pathlib import Path

import pytest

SERVICES = ["police", "ambulance", "fire", "marine", "mountain"]
LOCAL = "34 08 031f11f2 030199f7"
EXTENDED = "7a 0008 01 02 99f2 03 e7f01c"
SHEET = "country,number,services\nAU,000,\"police, fire\"\nNA,10111,police\nPL,992,urn:service:sos.gas\n"
ECCDATA = """revision: 2
countries {
  iso_code: "FR"  # A comment.
  eccs { phone_number: "15" types: AMBULANCE routing: NORMAL }
  eccs { phone_number: "0800" types: [MARINE_GUARD, MOUNTAIN_RESCUE] routing: EMERGENCY }
  ecc_fallback: "112"
}
countries: { iso_code: "gb" ecc_fallback: "999" }
"""


@pytest.fixture
def imported(sosgate, tmp_path, examples):
    """The entries that an import prints, once they have passed `check` appended to a policy and included from one."""
    def run(*arguments, stdin=b""):
        toml = sosgate("import", *arguments, stdin=stdin).stdout
        (tmp_path / "list.toml").write_text(toml)
        (tmp_path / "includes.toml").write_text('version = 1\ninclude = "list.toml"')
        (tmp_path / "appended.toml").write_text((examples / "policy.toml").read_text().rstrip() + toml)
        sosgate("check", "includes.toml")
        sosgate("check", "appended.toml")
        return tomllib.loads(toml)["numbers"]

    return run


def meanings(entries):
    return {entry["dial"][0]: entry.get("urn") or entry.get("services") for entry in entries}


def test_android_numbers_that_route_normally_are_not_rejected(imported, sosgate):
    assert imported("android", "-", stdin=ECCDATA.encode("utf-16")) == [
        {"country": "FR", "dial": ["15"], "services": ["ambulance"], "never_reject": True},
        {"country": "FR", "dial": ["0800"], "services": ["marine", "mountain"]},
        {"country": "GB", "dial": ["999"]}]
    assert meanings(imported("android", "--country", "gb", "-", stdin=ECCDATA.encode())) == {"999": None}
    imported("android", "-", stdin=ECCDATA.replace('"15"', '"115"').encode())
    story = sosgate("explain", "115", "--serving", "208-01", "--policy", "appended.toml").stdout
    assert "pass: 115 may be" in story and "it is never_reject" in story


def test_an_android_helpline_keeps_its_number_and_gets_a_note(imported, sosgate):
    table = b"""countries { iso_code: "FR"
      eccs { phone_number: "116111" types: TYPE_UNSPECIFIED routing: NORMAL }
      eccs { phone_number: "3114" routing: NORMAL }
      eccs { phone_number: "114" types: TYPE_UNSPECIFIED routing: EMERGENCY }
      eccs { phone_number: "112" types: TYPE_UNSPECIFIED routing: NORMAL }
      eccs { phone_number: "18" routing: NORMAL types: FIRE } }"""
    entries = imported("android", "-", stdin=table)
    assert [each["dial"][0] for each in entries if each.get("keep_number")] == ["116111", "3114"]
    notes = sosgate("import", "android", "-", stdin=table).stderr.splitlines()
    assert [note.split(" has ")[0] for note in notes] == ["-:2: note: 116111 in FR", "-:3: note: 3114 in FR"]

    story = sosgate("explain", "116111", "--serving", "208-01", "--policy", "appended.toml").stdout
    assert "the Request-URI is kept" in story and "outcome  normal call" in story
    assert "accepted as an emergency" not in story
    assert "116111" not in sosgate("export", "nas", "--country", "FR", "--policy", "includes.toml").stdout


def test_a_sheet_can_keep_a_number(imported):
    entries = imported("csv", "-", stdin=b"Country,Number,Keep number\nDE,116111,Yes\nDE,110,\n")
    assert [each.get("keep_number", False) for each in entries] == [True, False]


@pytest.mark.skipif("SOSGATE_CORPUS" not in os.environ, reason="SOSGATE_CORPUS is not set")
def test_all_of_androids_table_imports(imported):
    path = Path(os.environ["SOSGATE_CORPUS"]).resolve() / "numbers/eccdata.txt"
    wanted = [(country.split('"')[1], entry.split('"')[1], "NORMAL" in entry)
              for country in path.read_text().split("countries {")[1:] for entry in country.split("eccs {")[1:]]
    entries = imported("android", path)
    assert [(each["country"], each["dial"][0], each.get("never_reject", False)) for each in entries] == wanted


@pytest.mark.parametrize("sheet", [
    SHEET.encode(),
    SHEET.replace("\n", "\r\n").encode("utf-8-sig"),
    SHEET.upper().replace(",", "\t").encode("utf-16"),
    "Numbers, 2nd edition;;\n;;\nCountry;Number;Services\nAU;000;police, fire\nNA;10111;police\n;;\n"
    "PL;992;urn:service:sos.gas".encode("utf-8-sig"),
    "sep=;\nLand;Nummer;Dienste\nau; =\"000\" ;fire brigade;police\nNA;10\u00a0111;Police\n"
    "PL;992,0;urn:service:sos.gas\n".encode(),
    b"AU,'000,police,fire\nNA,10111,police\nPL,992,urn:service:sos.gas\n",
    b"Number,URN,Service,Country,Owner\n000,,police,AU,x\n10111,,police,NA\n992,urn:service:sos.gas,,PL\n000,,fire,AU",
])
def test_a_sheet_reads_the_same_however_it_was_saved(imported, sheet):
    assert meanings(imported("csv", "-", stdin=sheet)) == {
        "000": ["police", "fire"], "10111": ["police"], "992": "urn:service:sos.gas"}


@pytest.mark.parametrize("country, cell, numbers, has_note", [
    ("AD", "110 112 116 118", "110 112 116 118", False), ("DE", "110 112", "110 112", False),
    ("DE", '"110,112"', "110 112", False), ("DE", "110 / 112", "110 112", False), ("DE", "110-112", "110 112", False),
    ("US", '"101, 102; 103"', "101 102 103", False), ("GB", "999 or 112", "999 112", False),
    ("GB", '"999\n101 AND 111"', "999 101 111", False), ("AU", "000 112", "000 112", False),
    ("US", "9-1-1", "911", False), ("ZA", "10 111", "10111", False),
    ("AU", "132 500", "132500", True), ("AU", "13 11 26", "131126", True), ("DE", "116 117", "116117", True),
    ("AT", "0800 133 133", "0800133133", True), ("ES", "900 018 018", "900018018", True),
    ("GB", "999 101 111", "999 101 111", True), ("NL", "112 113", "112 113", True), ("US", "101/102", "101 102", True),
])
def test_a_cell_with_several_numbers_or_a_spaced_one(sosgate, country, cell, numbers, has_note):
    done = sosgate("import", "csv", "-", stdin=f"Country,Number\n{country},{cell}\n".encode())
    assert [each["dial"][0] for each in tomllib.loads(done.stdout)["numbers"]] == numbers.split()
    assert done.stderr.startswith("-:2: note: ") if has_note else done.stderr == ""


@pytest.mark.parametrize("sheet", [
    "Country,Police,Ambulance,Fire,Emergency\nFR,17,15 or 112,18,112\nJP,110,119,119",
    "Country,country_code,general_number,police_number,ambulance_number,fire_number\n"
    "France,fr,112,17,15,18\nJapan,JP,N/A,110,119,119",
    "ISO2;Emergency number;Police No.;Medical;Fire brigade;Coast guard\nFR;112;17;15;18;-\nJP;;110;119;119;\u2013",
    "cc,number,police,ambulance,fire\nFR,112\nFR,17,x\nFR,15,no,yes\nFR,18,0,0,1\nJP,110,TRUE\nJP,119,,x,x",
])
def test_a_sheet_can_have_a_column_for_each_service(sosgate, sheet):
    done = sosgate("import", "csv", "-", stdin=sheet.encode())
    assert (meanings(tomllib.loads(done.stdout)["numbers"]), done.stderr) == ({
        "112": None, "17": ["police"], "15": ["ambulance"], "18": ["fire"], "110": ["police"],
        "119": ["ambulance", "fire"]}, "")


def test_a_row_for_the_cocos_islands_is_no_header(imported):
    assert imported("csv", "-", stdin=b"CC,000,police") == [{"country": "CC", "dial": ["000"], "services": ["police"]}]


def test_android_enums_by_number_and_a_vendor_s_marine(imported):
    table = b"""countries { iso_code: "JP" eccs { phone_number: "110" types: 1 routing: 2 }
      eccs { phone_number: "119" types: [2, 3] routing: 1 } eccs { phone_number: "118" types: MARINE routing: 0 }
      eccs { phone_number: "140" types: 5 } eccs { phone_number: "171" types: 0 } }"""
    entries = imported("android", "-", stdin=table)
    assert meanings(entries) == {"110": ["police"], "119": ["ambulance", "fire"], "118": ["marine"],
                                 "140": ["mountain"], "171": None}
    assert [each["dial"] for each in entries if each.get("never_reject")] == [["110"]]


def test_a_sheet_can_scope_a_number_and_its_text_stays_a_comment(imported, tmp_path):
    name = 'a\n[[rules]]\n.csv'
    (tmp_path / name).write_text('country,number,plmn,never reject,note\nDE,110,262-01,yes,"x\nurn = ""y"""\n')
    assert imported("csv", name) == [{"country": "DE", "plmns": ["262-01"], "dial": ["110"], "never_reject": True}]


@pytest.mark.parametrize("kind, text, start, cause", [
    ("csv", SHEET + "UK,999,police", "list:5:", '"GB"'),
    ("csv", "Germany,110,police\nDE,112,fire", "list:1:", "country code"),
    ("csv", SHEET + "DE,1.16E+05,", "list:5:", "as text"),
    ("csv", SHEET + "DE,116.117,", "list:5:", "as text"),
    ("csv", SHEET + 'DE,"116,117",', "list:5:", "as text"),
    ("csv", "Country,Police\nDE,110 (mobile)", "list:2:", "not a number"),
    ("csv", SHEET + "DE,110,Polizei", "list:5:", "not a service"),
    ("csv", SHEET + 'DE,110,"police', "list:5:", "not closed"),
    ("csv", SHEET + "DE;110;police", "list:5:", "one cell"),
    ("csv", SHEET + "DE,110,polic\xe9", "list:5:", "UTF-8"),
    ("csv", "country,number\n", "list:", "no number"),
    ("android", ECCDATA[:60], "list:4:", "expected a value"),
    ("android", ECCDATA.replace("}\ncountries", "countries"), "list:2:", "not closed"),
    ("android", ECCDATA.replace("AMBULANCE", "DOCTOR"), "list:4:", "not one of TYPE_UNSPECIFIED, POLICE"),
    ("android", ECCDATA.replace("AMBULANCE", "8"), "list:4:", "numbers 0 to 7"),
    ("android", ECCDATA.replace('phone_number: "15"', ""), "list:4:", "one phone_number"),
    ("android", "a {" * 10_000, "list:1:", "not closed"),
    ("android --country DE", ECCDATA, "list:", "no numbers for DE"),
], ids=lambda value: value[-20:])
def test_a_bad_file_gives_its_line_and_no_output(sosgate, tmp_path, kind, text, start, cause):
    (tmp_path / "list").write_bytes(text.encode("latin-1"))
    done = sosgate("import", *kind.split(), "list", status=1)
    assert done.stdout == "" and done.stderr.splitlines()[-1].startswith(start) and cause in done.stderr


@pytest.mark.parametrize("arguments", [
    [LOCAL + EXTENDED], [LOCAL, EXTENDED], (LOCAL + " " + EXTENDED).split(),
    ["0x" + LOCAL.replace(" ", "").upper(), bytes.fromhex(EXTENDED).hex(":")],
])
def test_nas_lists_import_however_the_hex_is_written(imported, arguments):
    assert meanings(imported("nas", *arguments, "--country", "pl")) == {
        "112": SERVICES, "997": ["police"], "992": "urn:service:sos.gas"}


def test_a_list_for_one_plmn_is_scoped_to_it(imported, sosgate, tmp_path):
    assert "--plmn" in sosgate("import", "nas", EXTENDED, "--country", "PL").stderr
    imported("nas", EXTENDED, "--country", "PL", "--plmn", "260-01")
    (tmp_path / "includes.toml").write_text('version = 1\ninclude = "list.toml"\nnetwork.builtin_numbers = false')
    for serving, outcome in (("260-01", "emergency_call"), ("260-02", "normal_call")):
        story = sosgate("explain", "992", "--serving", serving, "--policy", "includes.toml", "--json").stdout
        assert json.loads(story)["outcome"] == outcome
    export = ("export", "nas", "--country", "PL", "--policy", "includes.toml")
    assert bytes.fromhex(sosgate(*export, "--plmn", "260-01").stdout.split()[-1]) == bytes.fromhex(EXTENDED)
    assert "--plmn" in sosgate(*export, status=1).stderr


@pytest.mark.parametrize("arguments", [
    ["19f3ff02", "ffffffff", "00 f0 ff 53 4f 53 00"], ["19f3ff0200f0ff00"], ["19f3ff02\n00f0ff00"],
    "19 f3 ff 02 00 f0 ff 00".split(), ["19f3", "ff0200f0ff00", "--record-length", "4"],
])
def test_sim_records_come_one_or_several_at_a_time(imported, arguments):
    assert meanings(imported("sim", *arguments, "--country", "PL")) == {"913": ["ambulance"], "000": None}


@pytest.mark.parametrize("arguments, status, cause", [
    ("import nas 3410031f --country PL", 1, "only 2 follow"),
    ("import nas 34z0 --country PL", 1, "not hex"),
    ("import sim 19f3ff02 11f2 --country PL", 1, "record 2"),
    ("import sim ffffffff --country PL", 1, "no number"),
    ("import sim 19f3ff02", 2, "--country"),
    ("import sim 19f3ff02 --country Poland", 2, "country code"),
    ("import sim 19f3ff02 --country PL --plmn 262-01", 2, "not a network in PL"),
    ("export nas --country US", 1, "--policy"),
])
def test_bad_arguments_name_their_cause(sosgate, arguments, status, cause):
    assert cause in sosgate(*arguments.split(), status=status).stderr


def test_export_says_what_it_leaves_out(sosgate, imported, tmp_path):
    short = [str(number) for number in range(100, 114)]
    (tmp_path / "p.toml").write_text(f"""version = 1
        numbers = [{{ country = "FR", dial = {short + ["115", "+3317"]}, pattern = '19.', services = "fire" }}]
        rules = [{{ when.number = "115", action = "pass" }}]
        network.builtin_numbers = false""")
    done = sosgate("export", "nas", "--country", "FR", "--policy", "p.toml")
    assert re.findall(r"p.toml:2: note: (?:the pattern )?(\S+)", done.stderr) == ["19.", "112", "113", "115", "+3317"]
    assert list(meanings(imported("nas", "-", "--country", "FR", stdin=done.stdout.encode()))) == short


def random_list(rng):
    """Numbers and their meanings: services for the local list, a sub-service for the extended one.

    They have no * or #, which tshark takes for malformed.
    """
    def text(alphabet, size):
        return "".join(rng.choices(alphabet, k=size))

    local = {text("0123456789", rng.randint(2, 6)): [each for each in SERVICES if rng.random() < 0.4]
             for _ in range(rng.randint(1, 8))}
    extended = {text("0123456789", rng.randint(7, 12)): text("abcxyz019", size) for size in range(1, 18)}
    return local, extended | {"1": "country-specific.pl.1"}


@pytest.mark.skipif(not shutil.which("tshark"), reason="tshark is not installed")
def test_both_nas_encodings_agree_with_tshark(sosgate, imported, tmp_path):
    rng = random.Random(112)
    samples = [random_list(rng) for _ in range(12)]
    capture = struct.pack("<IHHiIII", 0xa1b2c3d4, 2, 4, 0, 0, 65535, 147)
    for local, extended in samples:
        urns = {number: "urn:service:sos." + labels for number, labels in extended.items()}
        entries = [("services", *each) for each in local.items()] + [("urn", *each) for each in urns.items()]
        (tmp_path / "p.toml").write_text("version = 1\nnetwork.builtin_numbers = false\n" + "".join(
            f"[[numbers]]\ncountry = 'PL'\ndial = '{number}'\n{key} = {value!r}\n" for key, number, value in entries))
        sent = json.loads(sosgate("export", "nas", "--country", "PL", "--policy", "p.toml", "--json").stdout)
        back = tomllib.loads(sosgate("import", "nas", sent["local"], sent["extended"], "--country", "PL").stdout)
        assert meanings(back["numbers"]) == {number: value or None for _, number, value in entries}
        # A Tracking Area Update Accept can carry both lists (TS 24.301 8.2.26).
        packet = bytes.fromhex("074900" + sent["local"] + sent["extended"])
        capture += struct.pack("<IIII", 0, 0, len(packet), len(packet)) + packet
    (tmp_path / "nas.pcap").write_bytes(capture)

    fields = ["gsm_a.dtap.emergency_bcd_num", *(f"gsm_a.dtap.serv_cat_b{bit}" for bit in range(1, 6)),
              *(f"nas_eps.emm.ext_emerg_num_list.{name}" for name in ("emerg_num", "sub_serv_field", "eenlv")),
              "_ws.expert"]
    decoded = subprocess.run(
        ["tshark", "-n", "-r", tmp_path / "nas.pcap", "-T", "fields", *(f"-e{field}" for field in fields),
         "-o", 'uat:user_dlts:"User 0 (DLT=147)","nas-eps_plain","0","","0",""'],
        capture_output=True, text=True, check=True).stdout.splitlines()
    for line, (local, extended) in zip(decoded, samples, strict=True):
        # tshark shows the pad, and 4.4 spells its flags out.
        line = line.replace("True", "1").replace("False", "0")
        assert [column.split(",") for column in line.replace("\\r", "").split("\t")] == [
            list(local), *([str(int(service in each)) for each in local.values()] for service in SERVICES),
            list(extended), list(extended.values()), ["0"], [""]]
