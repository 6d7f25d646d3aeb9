"""Whatever has failed behind Kamailio, a phone that redials after a 380 reaches someone."""

import socket
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
import sip
from chain import GATEWAY_PORT, PCSCF, PHONES, POLICE_PORT, Chain
from rig import PATIENCE, Peer
from sipp import Sipp
from tap import Tap

pytestmark = pytest.mark.parametrize("transport", ["udp", "tcp"])

NETWORK = 'version = 1\n[network]\nplacement = "mw"\nplmns = "232-01"\n'
FAILED_PORT, WORKING_PORT, SILENT_PORT = 7061, 7060, 5099
OVERLOADED = f"""#!KAMAILIO
listen = 198.51.100.2:{FAILED_PORT}
children = 1
tcp_children = 1
loadmodule "sl.so"
request_route {{ sl_send_reply("503", "Service Unavailable"); }}
"""


def route(name, port, transport):
    return f'[[routes]]\nname = "{name}"\necscf_uri = "sip:198.51.100.2:{port};transport={transport};lr"\n'


class Phone:
    def __init__(self, chain, number, cell=sip.AT_HOME):
        with chain.rig.phone.entered():
            made = socket.socket(type=socket.SOCK_STREAM if chain.transport == "tcp" else socket.SOCK_DGRAM)
        chain.rig.phone.cleanup.enter_context(made).settimeout(PATIENCE)
        made.bind((PHONES[number], 5060))
        made.connect(PCSCF)
        self.peer, self.details = Peer(made), {"user": f"+43664000000{number}", "cell": cell}
        self.attempts = 0
        register = self.request("REGISTER", f"sip:{sip.DOMAIN}")
        assert self.exchange(register.but(To=register["From"].split(";")[0], Supported="path")).status == 200

    def request(self, method, uri):
        self.attempts += 1
        request = self.peer.request(method, uri, f"{self.details['user']}-{self.attempts}", **self.details)
        return request.but(Contact=request["Contact"].replace(">", f";transport={self.peer.transport}>"))

    def exchange(self, request):
        """Returns the final response. Nothing else may arrive but repeats for an earlier request."""
        self.peer.send(request)
        while (response := self.peer.receive()).status < 200 or any(
                response[name] != request[name] for name in ("Call-ID", "CSeq")):
            assert response.status != 487
        return response

    def call(self, uri):
        """The final responses that it took to be answered. That must be within 15 s."""
        started, statuses = time.monotonic(), []
        for _ in range(3):
            invite = self.request("INVITE", uri).but(body=sip.sdp(1600), Content_Type="application/sdp")
            response = self.exchange(invite)
            statuses.append(response.status)
            if response.status != 380:
                break
            self.peer.send(invite.companion("ACK", response))
            uri = response["Contact"].strip("<>")
        assert (response.status, time.monotonic() - started < 15) == (200, True), statuses
        routes = [each for line in response.all("Record-Route") for each in line.split(",")][::-1]
        for method, cseq in ("ACK", 1), ("BYE", 2):
            request = invite.but(f"{method} {response['Contact'].strip('<>')} SIP/2.0", b"", To=response["To"],
                                 Via=f"{invite['Via']}-{method}", CSeq=f"{cseq} {method}", Route=routes,
                                 Content_Type=None)
            assert self.peer.send(request) if method == "ACK" else self.exchange(request).status == 200
        return statuses


def three_at_once_and_then_a_fourth(chain, phones):
    with ThreadPoolExecutor() as pool:
        assert list(pool.map(lambda phone: phone.call("tel:133"), phones[:3])) == [[380, 200]] * 3
    assert phones[3].call("tel:133") == [200]
    assert [labels for labels, value in chain.metrics("fail_open_total").items() if value] == []
    return [labels for labels, value in chain.metrics("route_state").items() if value and "out_of_service" in labels]


def start_second_ecscf(chain, scripts):
    chain.start_proxy(chain.rig.core, scripts / "ecscf.cfg", FAILED_PORT, "-A", f"LISTEN=198.51.100.2:{FAILED_PORT}",
                      "-A", f'POLICE="sip:198.51.100.2:{SILENT_PORT}"')


def invites_at(far_end):
    return [(each.uri, each["Resource-Priority"]) for each in far_end.finish() if each.method == "INVITE"]


@pytest.mark.parametrize("fault", ["dead", "silent", "overloaded"])
def test_one_of_two_ecscfs_fails(rig, examples, transport, fault):
    scripts = examples / "kamailio"
    chain = Chain(rig, scripts, "plain", transport,
                  NETWORK + route("a", FAILED_PORT, transport) + route("b", WORKING_PORT, transport))
    if fault == "silent":
        start_second_ecscf(chain, scripts)
        silent = Sipp(rig.core, "core_ring", port=SILENT_PORT, options=("-m", 3), edit=("180 Ringing", "100 Trying"))
    elif fault == "overloaded":
        (rig.folder / "overloaded.cfg").write_text(OVERLOADED)
        chain.start_proxy(rig.core, rig.folder / "overloaded.cfg", FAILED_PORT)
    police, at_scscf = Sipp(rig.core, "core_answer", port=POLICE_PORT, options=("-m", 4)), Tap(rig.core)

    out = three_at_once_and_then_a_fourth(chain, [Phone(chain, number) for number in range(4)])
    assert out == ['{route="a",state="out_of_service"}']
    assert invites_at(police) == [(sip.POLICE, "esnet.1")] * 4
    chain.sosgate.wait_until(lambda: "route a is out of service" in chain.sosgate.stderr, "the outage is logged")
    if fault == "silent":
        assert sorted(each.method for each in silent.finish()) == sorted(["INVITE", "CANCEL", "ACK"] * 3)
        assert b"".join(at_scscf.frames()).count(f"ACK {sip.POLICE} ".encode()) == 3, "each 487 has one ACK"


@pytest.mark.parametrize("hiding", ["plain", "topoh", "topos"])
def test_an_answer_that_crosses_the_cancel_is_ended(rig, examples, transport, hiding):
    chain = Chain(rig, examples / "kamailio", hiding, transport, NETWORK + "[mark]\nprogress_timeout = 1\n"
                  + route("a", FAILED_PORT, transport) + route("b", WORKING_PORT, transport))
    start_second_ecscf(chain, examples / "kamailio")
    late, police = Sipp(rig.core, "core_late", port=SILENT_PORT), Sipp(rig.core, "core_answer", port=POLICE_PORT)
    assert Phone(chain, 0).call("tel:133") == [380, 200]
    assert [each.method for each in late.finish()] == ["INVITE", "CANCEL", "ACK", "BYE"]
    assert invites_at(police) == [(sip.POLICE, "esnet.1")]
    chain.sosgate.stop()
    assert [each["outcome"] for each in chain.events("call", 2)] == ["redirected", "answered"]


def test_the_only_ecscf_is_dead_and_a_gateway_takes_the_digits(rig, examples, transport):
    chain = Chain(rig, examples / "kamailio", "plain", transport,
                  NETWORK + f'ecscf_uri = "sip:198.51.100.2:{FAILED_PORT};lr"')
    gateway = Sipp(rig.core, "core_answer", port=GATEWAY_PORT, options=("-m", 4))
    assert len(three_at_once_and_then_a_fourth(chain, [Phone(chain, number) for number in range(4)])) == 1
    assert invites_at(gateway) == [("tel:133", "esnet.1")] * 4


def test_no_ecscf_and_two_areas(rig, examples, transport):
    chain = Chain(rig, examples / "kamailio", "plain", transport, NETWORK + "".join(
        f'[[areas]]\nname = "{name}"\ntac = "{codes}"\n[[routes]]\nwhen.area = "{name}"\ntarget = "{target}"\n'
        for name, codes, target in [("east", "00A0-00AF", "tel:+431555133"), ("west", "0200", "tel:+43512555133")]))
    gateway = Sipp(rig.core, "core_answer", port=GATEWAY_PORT, options=("-m", 4))
    for phone in Phone(chain, 0), Phone(chain, 1, sip.AT_HOME.replace("00a1", "0200")):
        assert [phone.call(uri) for uri in ("tel:133", "urn:service:sos")] == [[200], [200]]
    assert [uri for uri, _ in invites_at(gateway)] == 2 * ["tel:+431555133"] + 2 * ["tel:+43512555133"]
