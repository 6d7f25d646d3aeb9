"""The demo shows what the README says that it does."""

import re
import subprocess
import sys
import tomllib


def test_demo_shows_the_verdicts_the_380_a_failover_a_survey_and_a_report(binary, examples, tmp_path):
    script = examples.parent / "tools" / "demo.py"
    shown = subprocess.run([sys.executable, script, binary, examples / "behind-pcscf.toml", tmp_path],
                           check=True, capture_output=True, text=True, timeout=60).stdout
    assert ":6100 INVITE 133-at-home: mark: 133 -> urn:service:sos.police, home in AT" in shown
    assert "roamer: reject (380): 117 -> urn:service:sos.police, outbound in CH" in shown
    assert "  INVITE tel:+4315550123;" in shown
    assert "  INVITE urn:service:sos.police SIP/2.0" in shown and "  Route: <sip:ecscf." in shown
    assert "  SIP/2.0 380 Alternative Service" in shown and shown.count("  Via: ") == 2
    assert re.findall(r"INVITE (\S+-\d): mark.*, route (\w+)", shown) == [
        *((f"caller-{each}", "vienna") for each in "123"), *((f"redial-{each}", "graz") for each in "123"),
        ("caller-4", "graz")]
    assert re.search(r" 3  silences_redirected ", shown) and re.search(r" 1  route_outages ", shown)
    assert "not enforced)" not in shown and "warning" not in shown
    assert "numbers" not in tomllib.loads((examples / "behind-pcscf.toml").read_text())
    assert "In 119 of 269 emergency calls" in shown
    assert "Look first at 163 in CH: 7 failed with 404." in (tmp_path / "survey.html").read_text()
    assert "18 callers never got through" in shown
    assert "(area TAC 2F00 of 232-01): 36 calls failed, from 2027-01-15 02:04" in (tmp_path / "report.html").read_text()
