"""`sosgate run --on` in the P-CSCF's own network namespace."""

import json
import re
import socket
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import hosts
import pytest
import sip
from node import SMALL_TABLES, Node
from rig import CONFIG, wait_for
from test_bypass import await_bypass, frozen, port_total
from test_failover import mark, redirect, transact


def start(rig, nodes, kind="veth", *flags, **details):
    return Node(rig.start("--control", nodes.sockets / "control", *flags, policy=sip.untimed("mw"), **details,
                          **rig.on_phone(hosts.set_up(rig, kind))))


# This kernel may have no bond and no VLAN device, so those are tried in the guest.
@pytest.mark.parametrize("kind", ["veth", "bridge", "macvlan", *hosts.LOOPBACKS])
def test_every_edit_works_and_the_host_stays_as_it_was(rig, kind):
    hosts.check_kind(rig, kind)


@pytest.mark.parametrize("flags", [[], ["--policy", "own.toml"]], ids=["built-in", "own"])
def test_unless_the_policy_says_otherwise_it_stands_behind_the_pcscf(rig, flags):
    rig.bypass()
    (rig.folder / "own.toml").write_text('version = 1\nrules = [{ action = "mark" }]')
    gate = rig.launch("--on", "wire", "--core-address", "198.51.100.0/24", "--state-dir", "state", *flags,
                      host=rig.phone)
    gate.wait_until(lambda: "ready" in gate.stdout, "sosgate is ready")
    pcscf, core = (host.socket(socket.SOCK_DGRAM, port=6100) for host in (rig.phone, rig.core))
    pcscf.sendto(bytes(sip.request("INVITE", "tel:112", "call", "pcscf")), core.getsockname())
    assert sip.Message.parse(core.recv(9999))["Resource-Priority"] == "esnet.1"
    assert gate.stop() == 0


def test_other_traffic_never_leaves_the_kernel(rig, nodes):
    node = start(rig, nodes)
    rig.core.ip("address add 198.51.100.9/24 dev wire", "address add 2001:db8::9/64 dev wire nodad")
    rig.core.addresses = {4: "198.51.100.9", 6: "2001:db8::9"}
    with frozen(node):
        for pair in (rig.udp_pair(), rig.tcp_pair(), rig.udp_pair(6), rig.tcp_pair(6)):
            transact(*pair, "other", 1)
    assert (port_total(node, "received"), port_total(node, "bypassed")) == (0, 0)


def test_a_trunk_that_is_open_already_is_picked_up(rig):
    rig.bypass()
    pcscf, core = rig.tcp_pair()
    transact(pcscf, core, "before", 2)
    rig.start(policy=sip.untimed("mw"), **rig.on_phone())
    mark(pcscf, core, "first")
    redirect(pcscf, core, "second")
    transact(pcscf, core, "after", 2)


@pytest.mark.parametrize("kind", ["veth", "lo"])
def test_the_hosts_filters_see_each_packet_once_and_with_its_mark(rig, nodes, kind):
    start(rig, nodes, kind)
    interface = "lo" if kind == "lo" else "wire"
    rig.phone.ip("link add copies up type ifb")
    has_mark_7 = "4,32 0 0 4294963220,21 0 1 7,6 0 0 4294967295,6 0 0 0"  # Classic BPF, which every kernel has.
    rig.phone.run("tc", "qdisc", "add", "dev", interface, "clsact")
    rig.phone.run("tc", "filter", "add", "dev", interface, "egress", "prio", 1, "bpf", "bytecode", has_mark_7,
                  *"action mirred egress mirror dev copies".split())
    pcscf, core = rig.udp_pair()
    pcscf.socket.setsockopt(socket.SOL_SOCKET, socket.SO_MARK, 7)
    unmarked = rig.phone.socket(socket.SOCK_DGRAM)
    for round_ in range(3):
        unmarked.sendto(b"\0", (rig.core.addresses[4], 9))
        mark(pcscf, core, f"marked-{round_}")
        assert pcscf.send(pcscf.request("OPTIONS", "sip:a", f"ordinary-{round_}")) == core.receive()
    shown = rig.phone.run("tc", "-s", "filter", "show", "dev", interface, "egress")
    assert re.search(r"Sent \d+ bytes (\d+) pkt", shown)[1] == "6"


@pytest.mark.parametrize("version", [4, 6])
def test_segments_and_datagrams_as_large_as_lo_takes_arrive_whole(rig, nodes, version):
    node = start(rig, nodes, "lo")
    pcscf, core = rig.tcp_pair(version)
    mark(pcscf, core, "edited")
    requests = [pcscf.request("MESSAGE", "sip:a", f"large-{index}").but(body=sip.sdp(30_000)) for index in range(100)]
    with ThreadPoolExecutor() as pool:
        pool.submit(pcscf.send, b"".join(map(bytes, requests)))
        assert [core.receive() for _ in requests] == requests
    assert node.status()["ports"]["access"]["sent"] > 0 == port_total(node, "dropped") + port_total(node, "bypassed")
    pcscf, core = rig.udp_pair(version)
    for size in (60_000, 65_500):
        assert core.socket.recv(pcscf.socket.send(bytes(size))) == bytes(size)


def test_on_lo_a_trunk_that_is_out_of_step_is_reset(rig, nodes):
    node = start(rig, nodes, "lo", hurried=True)
    pcscf, core = rig.tcp_pair()
    redirect(pcscf, core, "edited")
    node.process.kill()
    await_bypass(rig)
    pcscf.send(pcscf.request("OPTIONS", "sip:a", "never-garbled"))
    for end in (pcscf, core):
        with pytest.raises(ConnectionResetError):
            end.socket.recv(1)


def test_an_icmp_error_from_a_router_is_translated(rig, nodes):
    rig.bypass()
    router = rig.add_router()
    rig.start(policy=sip.untimed("mw"), **rig.on_phone())
    pcscf, core = rig.tcp_pair()
    for index in range(20):
        redirect(pcscf, core, f"edited-{index}")
    router.ip("link set beyond mtu 1300")
    request = pcscf.send(pcscf.request("INVITE", "tel:+4312345", "large").but(body=sip.sdp(3000)))
    assert core.receive() == request
    assert pcscf.socket.getsockopt(socket.IPPROTO_IP, 14) == 1300  # IP_MTU


def test_its_own_export_to_a_collector_in_the_core_is_not_read_again(rig, nodes):
    (rig.folder / "hep.toml").write_text(CONFIG + 'hep.collector = "198.51.100.2:9060"\n')
    collector = rig.core.socket(socket.SOCK_DGRAM, port=9060)
    node = start(rig, nodes, "veth", "--config", "hep.toml")
    pcscf, core = rig.udp_pair()
    mark(pcscf, core, "call")
    assert collector.recv(9999).startswith(b"HEP3")
    time.sleep(0.3)
    assert node.ask("GET", "counters")[1]["sip_messages"] == 1


@pytest.mark.parametrize("ports, most_megabytes", [(("--on", "access", "--core-address", "::/0"), 250),
                                                   (("--on", "lo", "--core-address", "127.0.0.2"), 250),
                                                   (("--access", "access", "--core", "core"), 2000),
                                                   (("--access", "access", "--workers", "3"), 2500),
                                                   (("--access", "net_null0", "--core", "net_null1"), 2500)],
                         ids=["on", "on-lo", "between", "mirror", "vdev"])
@pytest.mark.parametrize("limits", ["", f"state_dir = 'state'\n{SMALL_TABLES}"], ids=["default", "small"])
def test_doctor_predicts_the_memory(rig, nodes, ports, most_megabytes, limits):
    (rig.folder / "node.toml").write_text(f"version = 1\nmetrics.listen = 'off'\n{limits}")
    found = map(json.loads, rig.gate.run(rig.binary, "doctor", "--json", "--config", rig.folder / "node.toml", *ports)
                .splitlines())
    predicted = int(next(each for each in found if each["topic"] == "memory")["finding"].split()[-1]) << 20
    node = Node(rig.start("--config", "node.toml", "--control", nodes.sockets / "control", ports=ports))
    process = Path(f"/proc/{node.process.popen.pid}")
    wait_for(lambda: all(name.read_text() != "fill-tables\n" for name in process.glob("task/*/comm")), "full tables")
    resident = int(re.search(r"VmRSS:\s*(\d+)", (process / "status").read_text())[1]) << 10
    print(predicted >> 20, resident >> 20)
    assert resident < most_megabytes * 10**6 and predicted == pytest.approx(resident, rel=0.08)


def test_on_lo_it_warns_if_the_pcscfs_likely_address_is_the_cores(rig):
    assert "127.0.0.1 counts as the core" in rig.start(ports=("--on", "lo", "--core-address", "127.0.0.0/8")).stderr


@pytest.mark.parametrize("options, status, advice", [
    (("--on", "access"), 2, "--core-address"),
    (("--on", "access", "--core", "core"), 2, "leave out --access and --core"),
    (("--on", "missing0", "--core-address", "::1"), 1, "there is no such interface"),
    (("--on", "net_null0", "--core-address", "::1"), 1, "no interface of this host's kernel"),
    (("--on", "tunnel", "--core-address", "::1"), 1, "carries no Ethernet frames")])
def test_a_mistake_is_explained_by_run_and_by_doctor(rig, options, status, advice):
    rig.gate.ip("tuntap add tunnel mode tun")
    gate = rig.launch(*options)
    assert gate.wait() == status and advice in gate.stderr
    doctor = rig.gate.spawn(rig.binary, "doctor", *options)
    assert doctor.wait() != 0 and advice in doctor.stdout + doctor.stderr
