"""Two kernel TCP stacks talk through `sosgate run`, which edits their one connection over and over."""

import queue
import random
import re
import socket
from concurrent.futures import ThreadPoolExecutor

import pytest
import sip
from node import Node

# Dropped on its way out, a packet would be reported to the stack that sent it. Diverted to lo, it is lost unnoticed.
LOSS = """table netdev loss {
  chain arriving { type filter hook ingress device wire priority 0; meta l4proto tcp numgen random mod 100 < 5 drop; }
  chain leaving {
    type filter hook egress device wire priority 0; meta l4proto tcp numgen random mod 100 < 5 fwd to lo;
  }
}"""


def mixed_requests(phone, count):
    """Pairs of a request and what the core must get for it, which is None if it is rejected."""
    choose = random.Random(count)
    for index in range(count):
        uri, cell, urn = choose.choices([("tel:+436640000002", sip.AT_HOME, None), ("tel:17", sip.IN_FRANCE, None),
                                         ("tel:133", sip.AT_HOME, "urn:service:sos.police")], [2, 1, 1])[0]
        request = phone.request("INVITE", uri, f"call-{index}", cell=cell)
        request = request.but(body=sip.sdp(choose.choice([0, 0, 0, 300, 1800])))
        yield request, None if cell == sip.IN_FRANCE else sip.marked(request, urn) if urn else request


def messages_from(peer):
    """Each message as bytes, up to a clean close."""
    rest = b""
    while data := peer.socket.recv(65536):
        messages, rest = sip.split_stream(rest + data)
        yield from messages
    assert rest == b""


def answer_all(core):
    received = []
    for message in messages_from(core):
        received.append(message)
        core.send(sip.Message.parse(message).response(180))
    core.socket.shutdown(socket.SHUT_WR)
    return received


def collect(phone, redirects):
    received = []
    for message in messages_from(phone):
        received.append(message)
        if message.startswith(b"SIP/2.0 380"):
            redirects.put(sip.Message.parse(message))
    return received


def redirect_for(request):
    return request.response(380).but(
        "SIP/2.0 380 Alternative Service",
        b'<?xml version="1.0" encoding="UTF-8"?><ims-3gpp version="1"><alternative-service><type>emergency</type>'
        b"<reason></reason></alternative-service></ims-3gpp>\r\n", To=f"{request['To']};tag=TAG",
        P_Asserted_Identity=f"<{sip.FALLBACK_PATH}>", Contact="<urn:service:sos.police>",
        Content_Type="application/3gpp-ims+xml")


def converse(phone, core, count, write_size=1 << 16):
    """Sends the requests, acknowledges each 380 and closes. Both ends must get exactly what is meant for them."""
    requests = list(mixed_requests(phone, count))
    rejected = [request for request, onward in requests if not onward]
    unacknowledged = {request["Call-ID"]: request for request in rejected}
    redirects = queue.SimpleQueue()

    def write(message):
        data = bytes(message)
        for at in range(0, len(data), write_size):
            phone.send(data[at:at + write_size])

    def acknowledge():
        redirect = redirects.get(timeout=phone.socket.gettimeout())
        write(unacknowledged.pop(redirect["Call-ID"]).companion("ACK", redirect))

    with ThreadPoolExecutor() as pool:
        at_core, at_phone = pool.submit(answer_all, core), pool.submit(collect, phone, redirects)
        for request, _ in requests:
            write(request)
            while not redirects.empty():
                acknowledge()
        while unacknowledged:
            acknowledge()
        phone.socket.shutdown(socket.SHUT_WR)

    assert at_core.result() == [bytes(onward) for _, onward in requests if onward]
    ours = [each for each in at_phone.result() if each.startswith(b"SIP/2.0 380")]
    theirs = [each for each in at_phone.result() if not each.startswith(b"SIP/2.0 380")]
    assert theirs == [bytes(onward.response(180)) for _, onward in requests if onward]
    assert [sip.Message.parse(re.sub(rb"(\nTo: [^\r]*;tag=)\w+", rb"\1TAG", each)) for each in ours] == [
        redirect_for(request) for request in rejected]


def hurry(rig, version):
    """Lets the stacks notice a loss in milliseconds, so that thousands of losses fit in a test."""
    for host, peer in [(rig.phone, rig.core), (rig.core, rig.phone)]:
        host.ip(f"route add {peer.addresses[version]} dev wire rto_min 2ms quickack 1 congctl reno")


@pytest.mark.parametrize("version, mss, count", [(4, 1460, 10_000), (6, 1220, 1000), (4, 536, 500), (6, 200, 200)])
def test_mixed_requests_with_5_percent_loss_each_way_on_both_sides(rig, version, mss, count):
    rig.start()
    hurry(rig, version)
    phone, core = rig.tcp_pair(version, [(socket.IPPROTO_TCP, socket.TCP_MAXSEG, mss)])
    for host in (rig.phone, rig.core):
        host.run("nft", "-f", "-", stdin=LOSS)
    converse(phone, core, count)


def test_10000_edits_at_5_percent_loss_keep_every_meaning_and_end_in_step(rig, nodes):
    node = Node(rig.start("--control", nodes.sockets / "control", policy=sip.untimed("mw")))
    hurry(rig, 4)
    phone, core = rig.tcp_pair()
    for host in (rig.phone, rig.core):
        host.run("nft", "-f", "-", stdin=LOSS)
    redirects, onward = queue.SimpleQueue(), []

    def send_ordinary(name):
        onward.append(phone.send(phone.request("INVITE", "tel:+436640000002", name).but(body=sip.sdp(300))))

    with ThreadPoolExecutor() as pool:
        at_core, at_phone = pool.submit(answer_all, core), pool.submit(collect, phone, redirects)
        try:
            rejected = {}
            for index in range(10_000):
                if index % 25 == 0:
                    rejected[f"call-{index}"] = phone.send(
                        phone.request("INVITE", "tel:17", f"call-{index}", cell=sip.IN_FRANCE))
                else:
                    invite = phone.send(phone.request("INVITE", "tel:133", f"call-{index}"))
                    onward.append(sip.marked(invite, sip.POLICE, sip.ECSCF))
            for _ in rejected:
                redirect = redirects.get(timeout=phone.socket.gettimeout())
                phone.send(rejected[redirect["Call-ID"]].companion("ACK", redirect))
            while node.status()["out_of_step"] != 0:
                assert len(onward) < 20_000
                for _ in range(50):
                    send_ordinary(f"ordinary-{len(onward)}")
        finally:
            phone.socket.shutdown(socket.SHUT_WR)

    def meaning(message):
        return message.start, sorted(message.headers, key=lambda header: header[0]), message.body

    assert [meaning(sip.Message.parse(each)) for each in at_core.result()] == [meaning(each) for each in onward]
    assert [sip.Message.parse(each) for each in at_phone.result() if not each.startswith(b"SIP/2.0 380")] == [
        each.response(180) for each in onward]
    counters = node.ask("GET", "counters")[1]
    assert counters["tcp_edits"] > 10_000 and counters["tcp_resends"] > 0


def test_a_sender_with_nagle_and_small_writes(rig):
    rig.start()
    converse(*rig.tcp_pair(), 200, write_size=37)


def test_receive_windows_smaller_than_a_request(rig):
    rig.start()
    hurry(rig, 4)
    # Linux sends into a window below its MSS only every 200 ms.
    options = [(socket.SOL_SOCKET, socket.SO_RCVBUF, 1), (socket.IPPROTO_TCP, socket.TCP_MAXSEG, 256)]
    converse(*rig.tcp_pair(options=options), 40)


def test_stacks_without_timestamps_sack_and_window_scaling(rig):
    rig.start()
    for option in ("timestamps", "sack", "window_scaling"):
        rig.phone.sysctl(f"net.ipv4.tcp_{option}", 0)
    converse(*rig.tcp_pair(), 1000)
