"""The box leaves the wire of an edited trunk, and comes back."""

import signal
import socket
import struct

import pytest
import sip
from node import Node
from rig import wait_for
from sipp import Sipp
from steady_load import start_relay

# Nothing crosses while the box comes back. With the default of 32 kB, a slow start would make Kamailio close the trunk.
PATIENT = "tcp_conn_wq_max = 4000000\ntcp_send_timeout = 60"


class Box:
    """`sosgate run` with a state directory, behind a bypass switch."""

    def __init__(self, rig, nodes, placement="mw"):
        self.rig, self.control, self.placement = rig, nodes.sockets / "control", placement
        self.start()

    def start(self):
        self.node = Node(self.rig.start("--control", self.control, "--state-dir", "state",
                                        policy=sip.untimed(self.placement)))

    def pull(self):
        self.node.process.kill()
        self.rig.bypass()

    def put_back(self):
        self.rig.end_bypass()
        self.start()

    def count(self, name):
        return self.node.ask("GET", "counters")[1][name]

    def out_of_step(self):
        return self.node.status()["out_of_step"]


def transact(phone, core, name, count):
    """Ordinary requests and their responses, which must arrive with their meaning."""
    for index in range(count):
        request = phone.send(phone.request("INVITE", "tel:+436640000002", f"{name}-{index}").but(body=sip.sdp(900)))
        assert core.receive() == request
        assert core.send(request.response(486)) == phone.receive()


def mark(phone, core, name):
    phone.send(phone.request("INVITE", "tel:133", name))
    assert core.receive().uri == sip.POLICE


def redirect(phone, _core, name):
    invite = phone.send(phone.request("INVITE", "tel:17", name, cell=sip.IN_FRANCE))
    answer = phone.receive()
    assert answer.status == 380
    phone.send(invite.companion("ACK", answer))


@pytest.mark.parametrize("edit", [mark, redirect])
def test_an_edited_trunk_survives_kill_9_and_a_bypass(rig, nodes, edit):
    box = Box(rig, nodes)
    phone, core = rig.tcp_pair()
    edit(phone, core, "edited")
    transact(phone, core, "before", 100)
    assert box.out_of_step() == 0 < box.count("tcp_respelled") < 40
    box.pull()
    transact(phone, core, "bypassed", 10)
    box.put_back()
    edit(phone, core, "edited-again")
    transact(phone, core, "after", 10)


def test_a_record_is_not_applied_to_a_trunk_that_was_reopened_on_the_same_ports(rig, nodes):
    box = Box(rig, nodes)
    abortive = [(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))]
    phone, core = rig.tcp_pair(options=abortive, phone_port=6100)
    redirect(phone, core, "edited")
    transact(phone, core, "before", 1)
    assert box.out_of_step() == 1
    box.pull()
    phone.socket.close()
    core.socket.close()
    phone, core = rig.tcp_pair(phone_port=6100)
    transact(phone, core, "bypassed", 1)
    box.put_back()
    mark(phone, core, "first-after")
    transact(phone, core, "after", 10)
    assert (box.out_of_step(), box.count("tcp_resets")) == (0, 0)


def test_a_connection_that_was_garbled_meanwhile_is_reset_at_both_ends(rig, nodes):
    box = Box(rig, nodes, "gm")
    phone, core = rig.tcp_pair()
    mark(phone, core, "edited")
    transact(phone, core, "before", 2)
    box.pull()
    request = bytes(phone.send(phone.request("OPTIONS", "sip:a", "garbled")))
    assert request.endswith(arrived := core.socket.recv(65536)) and arrived != request
    box.put_back()
    # Any segment brings the reset, so a late acknowledgement or a retransmission may do so before this request.
    with pytest.raises(ConnectionError):
        phone.send(request)
        phone.socket.recv(1)
    with pytest.raises(ConnectionError):
        core.socket.recv(1)
    assert (box.out_of_step(), box.count("tcp_resets")) == (0, 1)


@pytest.mark.parametrize("met", ["at-its-start", "in-mid-stream"])
def test_a_sender_that_does_not_read_its_answers_is_not_stalled(rig, nodes, met):
    if met == "in-mid-stream":
        rig.bypass()
    else:
        Box(rig, nodes)
    phone, core = rig.tcp_pair(phone_options=[(socket.SOL_SOCKET, socket.SO_RCVBUF, 2048)])  # Linux doubles it.
    if met == "in-mid-stream":
        rig.end_bypass()
        Box(rig, nodes)
    for index in range(6):
        phone.send(phone.request("INVITE", "tel:17", f"roamer-{index}", cell=sip.IN_FRANCE))
    for index in range(70):
        request = phone.request("INVITE", "tel:+436640000002", f"ordinary-{index}").but(body=sip.sdp(1500))
        assert phone.send(request) == core.receive()
    assert [phone.receive().status for _ in range(6)] == [380] * 6


def test_calls_between_two_kamailio_nodes_complete_while_the_box_is_pulled_ten_times(rig, nodes):
    box = Box(rig, nodes)
    start_relay(rig.phone, 6100, f"sip:{rig.core.addresses[4]}:6060;transport=tcp", PATIENT)
    start_relay(rig.core, 6060, f"sip:{rig.core.addresses[4]}:5060;transport=udp", PATIENT)
    pcscf, endless = (rig.phone.addresses[4], 6100), ("-m", 1_000_000, "-r", 25)
    Sipp(rig.core, "core_answer", options=endless)
    steady = Sipp(rig.phone, "phone_call", target=pcscf, options=endless)

    def call(scenario, **keywords):
        return Sipp(rig.phone, scenario, port=5070, target=pcscf, **keywords).finish()

    def trunks():
        return [line.split()[2] for line in rig.phone.run("ss", "-Hnt", "state", "established").splitlines()]

    call("phone_call")
    trunk = trunks()
    for _ in range(10):
        call("phone_call", uri="tel:133")
        assert call("phone_redirected", uri="tel:17", cell=sip.IN_FRANCE)[-1].status == 380
        wait_for(lambda: box.count("acks_absorbed") == 1 and box.out_of_step() == 0, "the trunk is in step")
        assert box.count("dialog_requests_marked") >= 2 and box.count("tcp_respelled") > 0
        box.pull()
        call("phone_call")
        box.put_back()
    call("phone_call")
    steady.process.popen.send_signal(signal.SIGUSR1)  # It ends its calls, and fails if one did.
    assert len(steady.finish()) > 30
    assert len(trunk) == 1 and trunks() == trunk
