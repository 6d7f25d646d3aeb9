"""An area falls silent, and the node is restarted meanwhile. The alert fires, and the report has those who failed."""

import json
import signal
import time

import pytest
import sip
from audit import imei, lines_of, number
from prometheus import Prometheus
from rig import wait_for

POLICY = sip.policy("mw", '[[areas]]\nname = "north"\ntac = "00A0-00AF"\n[[areas]]\nname = "south"\ntac = "0200"')
NORTH, SOUTH = sip.AT_HOME, sip.AT_HOME.replace("00a1", "0200")


class Trunk:
    """A P-CSCF and a core, at its two ends."""

    def __init__(self, pcscf, core):
        self.pcscf, self.core, self.calls = pcscf, core, 0

    def to_core(self, request, route=None):
        self.pcscf.send(request)
        seen = self.core.receive()
        assert (seen["Call-ID"], seen["Resource-Priority"], seen["Route"]) == (request["Call-ID"], "esnet.1", route)
        return request

    def respond(self, request, status):
        self.core.send(request.response(status))
        assert self.pcscf.receive().status == status

    def dial(self, phone, cell, status, has_sim=True, route=f"<{sip.ECSCF}>"):
        self.calls += 1
        call = self.pcscf.request("INVITE", "urn:service:sos", f"call-{self.calls}", cell=cell)
        identities = f"<sip:23201{phone:010}@{sip.DOMAIN}>, <{number(phone)}>" if has_sim else None
        call = call.but(From=sip.ANONYMOUS, P_Asserted_Identity=identities,
                        Contact=f'<sip:192.0.2.{phone}>;+sip.instance="<urn:gsma:imei:{imei(phone)}>"')
        self.respond(self.to_core(call, route), status)
        return call

    def cancel(self, call):
        self.to_core(call.companion("CANCEL"), f"<{sip.ECSCF}>")
        self.respond(call, 487)

    def hang_up(self, call):
        self.respond(self.to_core(call.but("BYE sip:psap@203.0.113.9 SIP/2.0", Via=call["Via"] + "-bye", CSeq="2 BYE",
                                           To=call.response(200)["To"])), 200)


@pytest.mark.parametrize("transport, how", [("udp", signal.SIGKILL), ("tcp", signal.SIGKILL), ("udp", signal.SIGTERM)])
def test_a_silent_area_and_a_restart(rig, sosgate, transport, how):
    def start():
        return rig.start("--state-dir", "state", "--audit", "audit.log", "--metrics", "127.0.0.1:9380", policy=POLICY)

    node = start()
    prometheus = Prometheus(rig.gate.spawn, rig.folder, "127.0.0.1:9380", 9090, rig.gate.entered)
    trunk = Trunk(*(rig.udp_pair() if transport == "udp" else rig.tcp_pair()))
    talking = [trunk.dial(1, SOUTH, 200), trunk.dial(2, SOUTH, 200, has_sim=False)]
    for phone in 3, 4, 5:
        trunk.cancel(trunk.dial(phone, SOUTH, 180))
        trunk.hang_up(trunk.dial(phone, SOUTH, 200))
    waiting = [trunk.dial(6, NORTH, 100), trunk.dial(7, NORTH, 180), trunk.dial(8, NORTH, 100, has_sim=False),
               trunk.dial(9, NORTH, 180, has_sim=False), trunk.dial(10, NORTH, 100)]
    long_enough = time.monotonic() + 5.1
    log = rig.folder / "audit.log"
    lines_of(log, 6, "call")
    wait_for(lambda: prometheus.query('sum(sosgate_area_calls_total{result="misdial"}) == 3'), "a scrape")
    assert prometheus.firing() == []

    node.stop(how)
    start()
    time.sleep(max(0, long_enough - time.monotonic()))
    for call in waiting:
        trunk.cancel(call)
    trunk.hang_up(talking[0])
    # One tries again with no SIM, and goes by its digits, since the E-CSCF has failed it.
    trunk.hang_up(trunk.dial(10, SOUTH, 200, has_sim=False, route=None))
    wait_for(lambda: ("SosgateAreaFailing", "north") in prometheus.firing(), "the alert")
    assert ("SosgateAreaFailing", "south") not in prometheus.firing()

    records = lines_of(log, 13, "call")
    assert sorted(each["call_id"] for each in records) == sorted(f"call-{each}" for each in range(1, 15) if each != 2)
    lines_of(log, 1, "progress")
    found = json.loads(sosgate("report", log, "--json").stdout)
    assert [(each["callback"], each["imei"], each["area"], each["result"]) for each in found["unreached"]] == [
        (number(phone) if phone < 8 else None, imei(phone), "north", "abandoned") for phone in (6, 7, 8, 9)]
    assert (found["calls"], found["answered"], found["faults"][0]["failed"]) == (14, 6, 5)
