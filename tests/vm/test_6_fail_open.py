"""Kernel interfaces on virtio, under systemd and Debian's own kernel, which has no tcx."""

import contextlib

import manual
import pytest
import sip
from guest import until
from steady_load import PCSCF_PORT, SCSCF_PORT, SteadyLoad, relay_script, start_relay

PCSCF = "198.51.100.10"  # When the guest is its host.


@pytest.fixture(scope="module", autouse=True)
def stopped(guest):
    guest.run("systemctl stop sosgate")
    guest.write("/etc/sosgate/policy.toml", sip.untimed("mw"))


@pytest.fixture
def wire(guest):
    yield guest.wires["kernel"]
    guest.run("systemctl stop sosgate; sosgate detach")


@contextlib.contextmanager
def pcscf_in_guest(guest, wire):
    """The phones reach it by one NIC, and it reaches the core by the other. It routes the probes between them."""
    access, core = wire.interfaces
    guest.write("/run/pcscf.cfg", relay_script(PCSCF, PCSCF_PORT, f"sip:{wire.core.addresses[4]}:{SCSCF_PORT}"))
    guest.run(f"""sysctl -q net.ipv4.ip_forward=1 net.ipv4.conf.{{{access},{core}}}.proxy_arp=1
        ip link set {access} up; ip address add {PCSCF} peer {wire.phone.addresses[4]} dev {access}
        ip link set {core} up; ip address add {PCSCF} peer {wire.core.addresses[4]} dev {core}
        systemd-run --unit pcscf kamailio -DD -f /run/pcscf.cfg -Y /run/pcscf""")
    until(lambda: guest.run(f"ss -Hlnt 'sport = :{PCSCF_PORT}'"), "the P-CSCF to listen")
    for host in (wire.phone, wire.core):
        host.ip("neighbour flush dev wire")
    yield
    guest.run(f"systemctl stop pcscf; ip address flush {access}; ip address flush {core}")


@pytest.mark.parametrize("wiring", ["between", "on"])
def test_no_call_fails_and_the_gap_is_short(guest, wire, capsys, wiring):
    def edit_and_settle():
        until(lambda: guest.attempt("systemctl is-active sosgate")[0] == 0 and load.is_marking(), "a marked call")
        until(lambda: guest.ctl("status")["out_of_step"] == 0, "the trunk to be in step")

    with contextlib.ExitStack() as cleanup:
        if wiring == "on":
            cleanup.enter_context(pcscf_in_guest(guest, wire))
            (tables,) = manual.blocks("On the P-CSCF's own host", "toml")
            tables = tables.replace("eth0", wire.interfaces[1]).replace("198.51.100.0/24", wire.core.addresses[4])
            guest.write("/etc/sosgate/sosgate.toml", 'version = 1\npolicy = "policy.toml"\n' + tables)
            manual.follow(guest, "On the P-CSCF's own host", policy=sip.untimed("mw"),
                          sosgate=guest.run("cat /etc/sosgate/sosgate.toml"))
        else:
            guest.serve(wire, bypass_after_ms=100)
            start_relay(wire.phone, PCSCF_PORT, f"sip:{wire.core.addresses[4]}:{SCSCF_PORT}")
        load = SteadyLoad(wire.phone, PCSCF if wiring == "on" else wire.phone.addresses[4], wire.core, rate=4)
        edit_and_settle()
        trunk, gaps = load.trunks(), {}
        for name, command in {
            "kill -9": "kill -9 {pid}; systemctl stop sosgate; sleep 6; systemctl start sosgate",
            # The watchdog ends it after 2 s, as it would in service.
            "SIGSTOP": "kill -STOP {pid}; sleep 10",
            "a restart": "systemctl restart sosgate",
            "an upgrade": "dpkg --force-confold --install /mnt/new/sosgate_*.deb; systemctl restart sosgate",
        }.items():
            before = guest.unit("MainPID")
            gaps[name] = load.longest_gap(lambda: guest.run(command.format(pid=before)))
            edit_and_settle()
            assert guest.unit("MainPID") != before
        with capsys.disabled():
            print(f"\nThe longest gaps, {wiring}:", ", ".join(f"{gap:.2f} s at {name}" for name, gap in gaps.items()))
        assert max(gaps.values()) < 0.25
        assert load.finish() > 50
        assert len(trunk) == 1 and load.trunks() == trunk


@pytest.mark.parametrize("kind", ["bond", "vlan", "bridge", "lo", "ipsec"])
def test_on_each_kind_of_interface(guest, kind):
    guest.run(f"PYTHONDONTWRITEBYTECODE=1 python3 /mnt/hosts.py {kind}")


def test_the_hosts_own_filters_stay_and_one_that_is_in_the_way_is_named(guest, wire):
    device = wire.interfaces[1]
    doctor = f"sosgate doctor --on {device} --core-address 198.51.100.2"
    guest.run(f"tc qdisc add dev {device} ingress")
    status, output = guest.attempt(doctor)
    assert status == 1 and "move that qdisc's filters to a clsact qdisc" in output

    guest.run(f"""tc qdisc delete dev {device} ingress; tc qdisc add dev {device} clsact
        tc filter add dev {device} egress prio 1 protocol ip bpf bytecode '1,6 0 0 0'""")
    assert "its tc filter of priority 1 comes before sosgate's" in guest.run(doctor)
    filters = guest.run(f"tc filter show dev {device} egress")
    guest.write("/etc/sosgate/sosgate.toml", f'version = 1\nports.on = "{device}"\nsip.core_addresses = ["::1"]')
    guest.run("systemctl restart sosgate; systemctl restart sosgate")
    assert guest.run(f"tc filter show dev {device} egress").count("handle 0x505") == 1
    before = guest.unit("MainPID")
    guest.run(f"tc filter delete dev {device} egress prio 2")
    until(lambda: guest.unit("MainPID") not in (before, "0") and guest.unit("ActiveState") == "active", "a new start")
    assert "sosgate_access" in guest.run(f"tc filter show dev {device} egress")
    guest.run("dpkg --remove sosgate")
    assert guest.run(f"tc filter show dev {device} egress") == filters
    assert guest.run(f"tc filter show dev {device} ingress") == ""
    guest.run("dpkg --install /mnt/new/sosgate_*.deb")
