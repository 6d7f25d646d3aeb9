"""The demo shows what the README says that it does."""

import subprocess
import sys


def test_demo_shows_the_verdicts_and_the_380(binary, examples, tmp_path):
    script = examples.parent / "tools" / "demo.py"
    shown = subprocess.run([sys.executable, script, binary, examples / "policy.toml", tmp_path],
                           check=True, capture_output=True, text=True, timeout=60).stdout
    assert "112-at-home: mark: 112 -> urn:service:sos, home in DE" in shown
    assert "roamer: reject (380): 17 -> urn:service:sos.police, outbound in FR" in shown
    assert "  INVITE tel:+4930555012;" in shown
    assert "  INVITE urn:service:sos SIP/2.0" in shown
    assert "  SIP/2.0 380 Alternative Service" in shown
    assert "not enforced)" not in shown
