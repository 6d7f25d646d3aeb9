"""Audit logs, as a node writes them and as `sosgate report` reads them."""

import itertools
import json
from datetime import UTC, datetime, timedelta

import sip
from rig import wait_for

MIDNIGHT = datetime(2027, 1, 15, tzinfo=UTC)
IDS = itertools.count(1)


def lines_of(path, count, event=None):
    """Waits until the log has this many lines, or this many of one event, and returns those."""
    def read():
        text = path.read_text() if path.exists() else ""
        lines = [json.loads(line) for line in text[:text.rfind("\n") + 1].splitlines()]
        return [line for line in lines if event in (None, line["event"])]

    wait_for(lambda: len(read()) >= count, f"{count} lines in {path.name}")
    return read()


def stamp(seconds):
    return (MIDNIGHT + timedelta(seconds=seconds)).strftime("%Y-%m-%dT%H:%M:%S.%fZ")


def number(phone):
    return f"tel:+43664{phone:07}"


def imei(phone):
    return f"00000000-{phone:06}-0"


def record(seconds, phone, outcome="answered", **changes):
    """The line of a call that this phone made so long after midnight."""
    serial = next(IDS)
    return {"event": "call", "version": 1, "emergency": True, "action": "mark", "method": "INVITE",
            "call_id": f"call-{serial}", "detected_by": "urn", "urn": "urn:service:sos", "roaming": "home",
            "country": "AT", "plmn": "232-01", "registration": "normal", "rule": "default-mark", "enforced": True,
            "time": stamp(seconds), "caller": f"sip:{number(phone)[4:]}@{sip.DOMAIN}", "id": f"{serial:016x}",
            "anonymous": False, "callback": number(phone), "imei": imei(phone), "cell": "2320100a10b2c3d4",
            "tac": "00A1", "dialled": "112", "outcome": outcome, "location": "cell", "waited": 2.0, "rang": False,
            "status": {"answered": 200, "failed": 503, "cancelled": 487}.get(outcome)} | changes


NO_SIM = {"caller": "sip:anonymous@anonymous.invalid", "anonymous": True, "callback": None, "registration": "none"}


def verdict_of(line):
    return {key: value for key, value in line.items()
            if key not in ("outcome", "status", "waited", "rang", "location")} | {"event": "verdict"}


def text_of(lines):
    return "".join(json.dumps(line, separators=(",", ":")) + "\n" for line in lines)
