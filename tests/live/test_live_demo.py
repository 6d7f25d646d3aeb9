"""`./dev demo --live` shows what the README says that it does."""

import re
import subprocess
import sys


def test_it_shows_a_mark_a_380_a_call_with_no_process_and_the_count(privileges, binary, examples):
    shown = subprocess.run([sys.executable, examples.parent / "tools/live_demo.py", binary, examples / "kamailio"],
                           check=True, capture_output=True, text=True, timeout=120).stdout
    assert re.findall(r"^  (?:INVITE|SIP/2.0) (\S+)", shown, re.MULTILINE) == [
        "urn:service:sos.police", "380", "sip:133@operator.example;user=phone", "urn:service:sos.police"]
    assert re.search(r"forwarded [1-9]\d* frames unread", shown) and shown.endswith("detached from eth0\n")
