"""An edited trunk between two kernel stacks, on a path with routers and distance that changes under it."""

import contextlib
import socket
import struct
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
import sip
from node import Node
from rig import wait_for

NO_DELAY = (socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
DEAF = """table netdev deaf {
  chain arriving { type filter hook ingress device wire priority 0; meta l4proto tcp drop; }
}"""


@pytest.fixture
def start(rig, nodes):
    def started(*flags):
        return Node(rig.start("--control", nodes.sockets / "control", *flags, policy=sip.untimed("mw")))
    return started


def counters(node):
    return node.ask("GET", "counters")[1]


def tcp_statistic(host, name):
    names, values = (line.split() for line in host.run("cat", "/proc/net/netstat").splitlines()[:2])
    return int(values[names.index(name)])


def min_rtt_ms(peer):
    offset = 148  # Of tcpi_min_rtt in struct tcp_info.
    return struct.unpack_from("I", peer.socket.getsockopt(socket.IPPROTO_TCP, socket.TCP_INFO, 232), offset)[0] / 1000


def ordinary(phone, name):
    return phone.request("INVITE", "tel:+436640000002", name).but(body=sip.sdp(1800))


def at_home(phone, name, **details):
    return phone.request("INVITE", "tel:133", name, **details).but(body=sip.sdp(1800))


def roamer(phone, name, **details):
    return phone.request("INVITE", "tel:17", name, cell=sip.IN_FRANCE, **details).but(body=sip.sdp(900))


def transact(phone, core, name, count):
    for index in range(count):
        request = phone.send(ordinary(phone, f"{name}-{index}"))
        assert core.receive() == request
        assert core.send(request.response(486)) == phone.receive()


def redirect(phone, name):
    invite = phone.send(roamer(phone, name))
    answer = phone.receive()
    assert answer.status == 380
    phone.send(invite.companion("ACK", answer))


def route_way_back(rig, how):
    rig.core.ip(f"route {how} {rig.phone.addresses[4]}/32 dev detour")


def add_detour(rig):
    """A second cable between the two hosts, which the way back then takes."""
    rig.core.ip(f"link add detour up type veth peer name detour netns {rig.phone.name}")
    rig.phone.ip("link set detour up")
    route_way_back(rig, "add")


@pytest.mark.parametrize("invite", [roamer, at_home])
@pytest.mark.parametrize("since", ["50 transactions", "silence"])
def test_a_call_passes_unchanged_while_the_way_back_goes_round_the_node(rig, start, invite, since):
    node = start()
    phone, core = rig.tcp_pair()
    transact(phone, core, "before", 3)
    add_detour(rig)
    if since == "silence":
        time.sleep(2.5)  # Until the last acknowledgement is old.
    else:
        transact(phone, core, "rerouted", 50)
    assert phone.send(invite(phone, "emergency")) == core.receive()
    transact(phone, core, "after", 5)
    assert [counters(node)[name] for name in ("tcp_edit_unsafe", "tcp_edits", "tcp_resets")] == [1, 0, 0]

    route_way_back(rig, "delete")
    transact(phone, core, "restored", 1)
    redirect(phone, "edited")


def test_a_mark_in_flight_when_the_way_back_moves_is_left_to_the_ends(rig, start):
    node = start()
    phone, core = rig.tcp_pair()
    transact(phone, core, "before", 3)
    add_detour(rig)
    # Its spaces pay for the mark.
    invite = phone.send(at_home(phone, "emergency").but(Subject=" " * 100 + "help"))
    assert core.receive()["Call-ID"] == invite["Call-ID"]
    transact(phone, core, "after", 5)
    wait_for(lambda: node.status()["out_of_step"] == 0, "the edit is given up")
    transact(phone, core, "later", 50)
    assert counters(node)["tcp_resets"] == 0


@pytest.mark.parametrize("version, mtu", [(6, 1400), (6, 1280), (4, 1400), (4, 900)])
def test_marks_fit_a_path_mtu_that_the_sender_learnt_before_the_node_came(rig, start, version, mtu):
    router = rig.add_router()
    router.ip(f"route add {rig.core.addresses[version]} dev beyond mtu lock {mtu}")
    rig.bypass()
    transact(*rig.tcp_pair(version), "learning", 1)
    rig.end_bypass()
    before = router.run("nstat", "-asz", "IpFragOKs", "Icmp6OutPktTooBigs")
    node = start()
    phone, core = rig.tcp_pair(version)
    for index in range(5):
        phone.send(at_home(phone, f"call-{index}"))
        assert core.receive().uri == sip.POLICE
    assert counters(node)["tcp_resends"] == 0
    assert router.run("nstat", "-asz", "IpFragOKs", "Icmp6OutPktTooBigs") == before


@pytest.mark.parametrize("version", [4, 6])
def test_the_sender_of_a_shifted_stream_hears_that_the_path_has_narrowed(rig, start, version):
    router = rig.add_router()
    node = start()
    phone, core = rig.tcp_pair(version)
    transact(phone, core, "before", 1)
    redirect(phone, "roamer")
    router.ip(f"route add {rig.core.addresses[version]} dev beyond mtu lock 1400")
    signed = phone.send(ordinary(phone, "signed").but(Identity="signature;info=<https://operator.example/key>"))
    assert core.receive() == signed
    phone.send(at_home(phone, "emergency"))
    assert core.receive().uri == sip.POLICE
    assert (tcp_statistic(rig.phone, "OutOfWindowIcmps"), counters(node)["tcp_resets"]) == (0, 0)
    assert "mtu 1400" in rig.phone.run("ip", "route", "get", rig.core.addresses[version])


@pytest.mark.parametrize("has_acknowledgement", [False, True])
def test_a_380_follows_the_access_side_to_its_new_mac_address(rig, start, has_acknowledgement):
    node = start()
    phone, core = rig.tcp_pair()
    transact(phone, core, "before", 1)
    # With its acknowledgement the sender has no cause to speak again, and only its announcement tells of the change.
    rig.phone.sysctl("net.ipv4.conf.wire.arp_notify", int(has_acknowledgement))
    rig.phone.run("nft", "-f", "-", stdin=DEAF.replace("drop", f"meta length > {200 * has_acknowledgement} drop"))
    phone.send(roamer(phone, "roamer"))
    wait_for(lambda: counters(node)["tcp_edits"] != 0, "the 380 has left")
    if has_acknowledgement:
        wait_for(lambda: rig.phone.run("ss", "-Hnt").split()[2] == "0", "the INVITE is acknowledged")
    rig.phone.ip("link set wire address 02:00:00:00:00:99")
    rig.phone.run("nft", "flush", "ruleset")
    assert phone.receive().status == 380


def converse(phone, core, requests, respond=lambda request: request.response(180)):
    """Writes them as fast as the trunk takes them. Returns what reached the core, and each one's response."""
    def answer_all():
        arrived = []
        while (request := core.receive()).method != "OPTIONS":
            arrived.append(request)
            core.send(respond(request))
        return arrived

    with ThreadPoolExecutor() as pool:
        at_core, at_phone = pool.submit(answer_all), pool.submit(lambda: [phone.receive() for _ in requests])
        try:
            phone.send(b"".join(map(bytes, requests)))
            responses = at_phone.result()
        finally:
            with contextlib.suppress(OSError):
                phone.send(phone.request("OPTIONS", "sip:core", "last"))
    return at_core.result(), responses


@pytest.mark.parametrize("side, congestion_control, roamers, met", [
    ("core", "bbr", 100, "at its start"), ("core", "cubic", 50, "in mid-stream"),
    ("access", "bbr", 50, "in mid-stream"), ("access", "cubic", 100, "at its start")])
def test_a_storm_leaves_the_senders_clock_as_it_is(rig, start, side, congestion_control, roamers, met):
    rig.lengthen(side, 50)
    options = [NO_DELAY, (socket.IPPROTO_TCP, socket.TCP_CONGESTION, congestion_control.encode())]
    if met == "in mid-stream":
        rig.bypass()
        phone, core = rig.tcp_pair(options=options)
        rig.end_bypass()
    node = start()
    if met == "at its start":
        phone, core = rig.tcp_pair(options=options)
    transact(phone, core, "before", 2)
    requests = [(roamer if index * roamers % 100 < roamers else at_home)(phone, f"call-{index}", user=f"+43{index:09}")
                for index in range(2000)]
    _, responses = converse(phone, core, requests)
    assert [each.status for each in responses].count(380) == 20 * roamers
    assert min_rtt_ms(phone) >= 49
    assert (tcp_statistic(rig.phone, "TCPWinProbe"), counters(node)["tcp_edit_unsafe"]) == (0, 0)


def test_thousands_of_marks_are_in_flight_on_a_path_of_300_ms(rig, start):
    rig.lengthen("core", 300)
    node = start()
    for host in (rig.phone, rig.core):
        for name in ("rmem", "wmem"):
            host.sysctl(f"net.ipv4.tcp_{name}", "4096 32000000 32000000")
    rig.phone.ip(f"route add {rig.core.addresses[4]} dev wire initcwnd 200")
    phone, core = rig.tcp_pair(options=[NO_DELAY, (socket.IPPROTO_TCP, socket.TCP_CONGESTION, b"reno")])
    arrived, _ = converse(phone, core, [phone.request("INVITE", "tel:133", f"call-{index}", user=f"+43{index:09}")
                                        for index in range(9000)])
    assert [each.uri for each in arrived] == [sip.POLICE] * 9000
    assert counters(node)["tcp_edit_unsafe"] == 0


def receive_many(peer, count):
    """As bytes."""
    messages = []
    while len(messages) < count:
        more, peer.unread = sip.split_stream(peer.unread + peer.socket.recv(1 << 20))
        messages += more
    return messages


def pass_many(sender, receiver, messages):
    """A few hundred at a time, since respelling pauses while 1,024 edits are in flight."""
    arrived = []
    with ThreadPoolExecutor() as pool:
        for some in (messages[at:at + 250] for at in range(0, len(messages), 250)):
            receiving = pool.submit(receive_many, receiver, len(some))
            sender.send(b"".join(some))
            arrived += receiving.result()
    return arrived


def test_2000_380s_are_repaid_by_2_requests_and_17_responses_each(rig, start):
    node = start()
    phone, core = rig.tcp_pair(options=[NO_DELAY])
    invites = [bytes(roamer(phone, f"call-{index}", user=f"+43{index:09}")) for index in range(2000)]
    assert all(each.startswith(b"SIP/2.0 380 ") for each in pass_many(phone, phone, invites))
    request = phone.request("BYE", "sip:callee@operator.example", "ordinary")
    response = request.response(200, Via=request.all("Via") * 2)
    assert set(map(sip.Message.parse, set(pass_many(phone, core, [bytes(request)] * 2 * 2000)))) == {request}
    assert set(map(sip.Message.parse, set(pass_many(core, phone, [bytes(response)] * 17 * 2000)))) == {response}
    wait_for(lambda: node.status()["out_of_step"] == 0, "the trunk is in step")


def test_a_compact_trunk_stays_out_of_step_and_the_node_says_so(rig, start):
    node = start()
    phone, core = rig.tcp_pair(options=[NO_DELAY])
    redirect(phone, "roamer")
    transact(phone, core, "padded", 5)
    compact = b"SIP/2.0 200 OK\r\nv:SIP/2.0/TCP a;branch=z9hG4bK1\r\ni:a\r\nCSeq:1 BYE\r\nl:0\r\n\r\n"
    assert pass_many(core, phone, [compact] * 500) == [compact] * 500
    assert node.status()["out_of_step"] == 1
    transact(phone, core, "after", 30)
    wait_for(lambda: node.status()["out_of_step"] == 0, "responses with long names have repaid it")


@pytest.mark.parametrize("fate", ["dies", "is rerouted"])
def test_a_silent_call_on_a_quiet_trunk_gets_its_380_unless_that_would_break_the_trunk(rig, nodes, fate):
    policy = sip.policy("mw", "[mark]\nprogress_timeout = 3")
    node = Node(rig.start("--control", nodes.sockets / "control", policy=policy))
    phone, core = rig.tcp_pair()
    phone.send(at_home(phone, "silent").but(Subject=" " * 100 + "help"))
    assert core.receive().uri == sip.POLICE
    wait_for(lambda: node.status()["out_of_step"] == 0, "the mark is acknowledged")
    if fate == "dies":
        rig.core.run("nft", "-f", "-", stdin=DEAF)
        assert phone.receive().status == 380
    else:
        add_detour(rig)
        wait_for(lambda: counters(node)["tcp_edit_unsafe"] != 0, "the 380 is given up")
        transact(phone, core, "after", 5)


def test_a_roamer_gets_its_380_though_the_core_of_a_quiet_trunk_is_dead(rig, start):
    start()
    phone, core = rig.tcp_pair()
    transact(phone, core, "before", 1)
    time.sleep(2.5)
    rig.core.run("nft", "-f", "-", stdin=DEAF)
    redirect(phone, "roamer")
