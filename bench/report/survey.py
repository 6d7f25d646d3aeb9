"""Times `sosgate survey` and tshark as they find the emergency calls in one generated capture.

The figures are those of the median of three rounds. The survey must find every emergency call. tshark is told the SIP
ports and filters for those requests. It misses a few in packed TCP segments, and must find none that the survey lacks.
"""

import json
import re
import resource
import shutil
import tempfile
from pathlib import Path

from parts import Failed, Figures, Setting, Unavailable, run

# The start of each emergency INVITE that the generator makes.
EMERGENCY = "INVITE (urn:service:sos|tel:(1[2-9][0-9]|0301[0-9]{4});)"


def timed(*command: str | Path) -> tuple[float, str]:
    """The CPU time of a command, in user and kernel mode, and its output."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    output = run(*command, timeout=900)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime, output


def compare(sosgate: Path, capture: Path, policy: Path) -> Figures:
    """One round: tshark, with a survey before it and one after."""
    survey = sosgate, "survey", capture, "--policy", policy, "--json", "--identities"
    first_seconds, output = timed(*survey)
    report = json.loads(output)
    found = {call["call_id"] for call in report["emergency_calls"]}
    # Left to its heuristics, tshark misses messages that do not start a segment.
    ports = [f"-dtcp.port=={port},sip" for port in report["sip_ports"]]
    # The filter needs no SDP, and tshark's time for that grows with the square of the calls that share a media address.
    tshark_seconds, lines = timed("tshark", "-nr", capture, *ports, "--disable-protocol", "sdp",
                                  "-Y", f'sip.Request-Line matches "^{EMERGENCY}"', "-T", "fields",
                                  "-E", "aggregator=/s", "-e", "sip.Request-Line", "-e", "sip.Call-ID")
    # tshark selects frames, and a TCP segment may have other messages beside the one that matches.
    matches = [(len(re.findall(EMERGENCY, line)), len(found & set(line.split()))) for line in lines.splitlines()]
    if not matches or any(by_tshark > by_survey for by_tshark, by_survey in matches):
        raise Failed("tshark found no emergency call, or one that survey did not find")
    survey_seconds = (first_seconds + timed(*survey)[0]) / 2
    return {"survey_seconds": survey_seconds, "tshark_seconds": tshark_seconds, "frames": report["frames"],
            "emergency_calls": len(found), "found_by_tshark": sum(count for count, _ in matches),
            "ratio": tshark_seconds / survey_seconds}


def measure(setting: Setting) -> Figures:
    if not shutil.which("tshark"):
        raise Unavailable("tshark is not installed")
    load = setting.build / "sosgate-load", "--placement=mw"
    size = ["--frames=2000", "--lasting-calls=10", "--emergency-registrations=10"] if setting.is_quick else [
        "--frames=1000000"]
    with tempfile.TemporaryDirectory(prefix="sosgate-bench-", dir="/var/tmp") as folder:
        capture, policy = Path(folder, "mw.pcap"), Path(folder, "policy.toml")
        policy.write_text(run(*load, "--print-policy"))
        made = json.loads(run(*load, *size, "--write", capture, "--json", timeout=600))["emergency_calls"]
        rounds = [compare(setting.build / "sosgate", capture, policy) for _ in range(1 if setting.is_quick else 3)]
    figures = sorted(rounds, key=lambda each: float(each["ratio"]))[len(rounds) // 2]
    if figures["emergency_calls"] != made:
        raise Failed(f"survey found {figures['emergency_calls']} of {made} emergency calls")
    return figures
