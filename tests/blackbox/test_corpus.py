"""Other people's captures, from the folder that SOSGATE_CORPUS names, with tshark as the oracle."""

import json
import os
import subprocess
from pathlib import Path

import pytest
import sip

CORPUS = os.environ.get("SOSGATE_CORPUS")
CAPTURES = sorted(Path(CORPUS, "captures").glob("*.pcap*")) if CORPUS else []
# Every number is an emergency here, so that the handsets' ordinary calls are found as well.
POLICY = sip.policy(more="[[numbers]]\ncountry = \"AT\"\npattern = '\\+?\\d+'")
INITIAL = ('sip.Method && !sip.to.tag && !(sip.Method in {"REGISTER", "ACK", "CANCEL"}) && sip.Request-Line matches '
           r'"^[A-Z]+ (urn:service:sos[. ]|tel:[+]?[0-9]+[; ]|sips?:[+]?[0-9]+[;@])"')


def tshark(path, wanted, field):
    done = subprocess.run(["tshark", "-n", "-r", path, "-o", "esp.enable_null_encryption_decode_heuristic:TRUE",
                           "-Y", wanted, "-T", "fields", "-e", field], capture_output=True, text=True, check=True)
    return done.stdout.replace(",", "\n").split()


@pytest.mark.skipif(not CORPUS, reason="SOSGATE_CORPUS is not set")
@pytest.mark.parametrize("path", CAPTURES, ids=lambda path: path.name)
def test_replay_and_survey_find_the_requests_that_tshark_finds(replay, sosgate, path):
    result = replay(path.read_bytes(), "--observe", policy=POLICY)
    expected = set(tshark(path, INITIAL, "sip.Call-ID"))
    assert {each["call_id"] for each in result.verdicts} == expected
    surveyed = json.loads(sosgate("survey", path, "--policy", "policy.toml", "--json", "--identities").stdout)
    assert sorted(each["call_id"] for each in surveyed["emergency_calls"]) == sorted(expected)
    assert len(result.frames) == result.totals["frames_received"]
    assert "frames_made" not in result.totals
