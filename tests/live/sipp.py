"""Runs the scenarios in scenarios/ with SIPp, and returns the messages that each end received."""

import re
import uuid
from pathlib import Path

import sip

SCENARIOS = Path(__file__).parent / "scenarios"
FLOW_TOKEN_PATH = "sip:Zmxvdy0x@pcscf.operator.example;lr;ob"
# The scenarios' keywords. The offer makes an INVITE larger than 2 kB.
DEFAULTS = {"domain": sip.DOMAIN, "caller": "+436640000001", "cell": sip.AT_HOME, "uri": "tel:+436640000002",
            "contact_parameters": "", "path": FLOW_TOKEN_PATH, "offer": sip.sdp(1600).decode().rstrip()}


class Sipp:
    """One run of a scenario. With a `target`, it starts the exchange; without, it waits for it.

    `edit` is a text to replace and its replacement, for what SIPp takes no keyword in.
    """

    def __init__(self, host, scenario, version=4, transport="udp", port=5060, target=None, options=(), address=None,
                 edit=("", ""), **keywords):
        self.trace = host.folder / f"{scenario}-{uuid.uuid4().hex[:6]}.log"
        script = self.trace.with_suffix(".xml")
        script.write_text((SCENARIOS / f"{scenario}.xml").read_text().replace(*edit))
        keys = [word for pair in (DEFAULTS | keywords).items() for word in ("-key", *pair)]
        self.process = host.spawn(
            "sipp", "-sf", script, "-i", address or host.addresses[version], "-p", port,
            "-bind_local", "-ci", "127.0.0.1", "-t", f"{transport[0]}1", "-m", 1, "-r", 1000, "-nostdin",
            "-trace_msg", "-message_file", self.trace, *keys, *options, *([sip.host_port(*target)] if target else []))
        if not target:
            self.process.wait_until(lambda: host.is_listening(port), "SIPp listens")

    def finish(self):
        """Waits for the scenario to succeed, and returns what it received, without retransmissions."""
        assert self.process.wait() == 0, self.process.stderr
        trace = self.trace.read_bytes()
        found = re.finditer(rb"message received \[(\d+)\] bytes :\n\n", trace)
        return list(dict.fromkeys(sip.Message.parse(trace[each.end():each.end() + int(each[1])]) for each in found))


def play(rig, phone, core=None, version=4, transport="udp", port=5060, target=None, **keywords):
    """Plays phone_PHONE.xml against core_CORE.xml, and returns what the phone and the core received."""
    server = core and Sipp(rig.core, f"core_{core}", version, transport, **keywords)
    client = Sipp(rig.phone, f"phone_{phone}", version, transport, port,
                  target or (rig.core.addresses[version], 5060), **keywords)
    return client.finish(), server.finish() if server else []
