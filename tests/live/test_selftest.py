"""sosgate-load on real ports: the self-test, on a sound wire and on ones with a fault, and the load on Mw."""

import contextlib
import json
import select
import socket
import struct
import subprocess
import threading

import pytest
from rig import PATIENCE, Namespace

JUMBO = 9000
SOL_PACKET, PACKET_AUXDATA, PACKET_IGNORE_OUTGOING, TP_STATUS_VLAN_VALID, ETH_P_ALL = 263, 8, 23, 0x10, 3
MORE_FRAGMENTS = 0x20
ONE_QUEUE = "numrxqueues 1 numtxqueues 1"
POLICY = 'version = 1\n[network]\nplmns = ["262-01"]\nplacement = "{}"\n'


class Tester:
    """A host with both of the gate's cables, at its ports `left` and `right`."""

    __test__ = False

    def __init__(self, rig, mtu=1500):
        self.rig = rig
        self.host = Namespace(rig.phone.name + "-load", rig.folder, rig.phone.cleanup)
        self.host.sysctl("net.ipv6.conf.default.disable_ipv6", 1)
        for old, port, far_end in (rig.phone, "left", "access"), (rig.core, "right", "core"):
            old.ip(f"link set wire down name {port} netns {self.host.name}")
            self.host.ip(f"link set {port} mtu {mtu} up")
            rig.gate.ip(f"link set {far_end} mtu {mtu}")

    def load(self, *flags, access="left", core="right"):
        command = [self.rig.binary.with_name("sosgate-load"), "--access", access, "--core", core, *flags]
        with self.host.entered():
            return subprocess.run(command, capture_output=True, text=True, timeout=5 * PATIENCE, cwd=self.rig.folder)

    def selftest(self, *flags, timeout=PATIENCE, **ports):
        """The exit status, and for each result the reasons by the checks' names."""
        done = self.load("--selftest", "--json", f"--timeout={timeout}", *flags, **ports)
        assert done.stderr == ""
        checks = json.loads(done.stdout)["checks"]
        return done.returncode, {result: {each["name"]: each["reason"] for each in checks if each["result"] == result}
                                 for result in ("pass", "fail", "skip")}

    @contextlib.contextmanager
    def faulty_cable(self, spoil):
        """Makes the port `faulty`, from which frames go through `spoil` to and from the gate's access port."""
        self.host.ip(f"link add faulty {ONE_QUEUE} type veth peer name relay {ONE_QUEUE}", "link set faulty up",
                     "link set relay up")
        with self.host.entered():
            ends = [self.host.cleanup.enter_context(socket.socket(socket.AF_PACKET, socket.SOCK_RAW, 0)) for _ in "ab"]
        for end, name in zip(ends, ("relay", "left")):
            end.setsockopt(SOL_PACKET, PACKET_AUXDATA, 1)
            end.setsockopt(SOL_PACKET, PACKET_IGNORE_OUTGOING, 1)
            end.bind((name, ETH_P_ALL))
        is_over = threading.Event()

        def relay():
            overtaken = {end: [] for end in ends}
            while not is_over.is_set():
                for end in select.select(ends, [], [], 0.05)[0]:
                    frame, [(_, _, aside)], _, _ = end.recvmsg(65536, 64)
                    status, tag = struct.unpack("=I12xH2x", aside)
                    if status & TP_STATUS_VLAN_VALID:
                        frame = frame[:12] + struct.pack("!HH", 0x8100, tag) + frame[12:]
                    if frame[12:14] == b"\x08\x00" and frame[20] & MORE_FRAGMENTS:
                        overtaken[end].append(frame)  # The last fragment goes first, which is no fault.
                    elif frame := spoil(frame):
                        for each in frame, *overtaken[end]:
                            ends[1 - ends.index(end)].send(each)
                        overtaken[end].clear()

        thread = threading.Thread(target=relay)
        thread.start()
        try:
            yield
        finally:
            is_over.set()
            thread.join()


@pytest.mark.parametrize("placement", ["gm", "mw"])
def test_every_kind_of_frame_passes_on_a_sound_wire(rig, placement):
    tester = Tester(rig, JUMBO)
    rig.start(policy=POLICY.format(placement))
    status, results = tester.selftest(f"--placement={placement}")
    assert (status, results["fail"], results["skip"]) == (0, {}, {})
    assert {"LACP", "IPv4 UDP: pass", "IPv6 VLAN UDP fragments: 380", "IPv4 VLAN TCP: mark",
            "IPv6 UDP jumbo: mark"} < results["pass"].keys()

    again = tester.load("--selftest", "--policy=policy.toml", f"--timeout={PATIENCE}")
    assert again.returncode == 0
    assert again.stdout.splitlines()[-2:] == ["pass  IPv6 TCP jumbo: mark", "51 passed, 0 failed, 0 skipped"]


def without_tag(frame):
    return frame[:12] + frame[16:] if frame[12:14] == b"\x81\x00" else frame


def without_lacp(frame):
    return None if frame[12:14] == b"\x88\x09" else frame


def with_wrong_checksum_in_a_380_over_ipv6(frame):
    is_hit = frame[12:14] == b"\x86\xdd" and frame[20] == socket.IPPROTO_UDP and frame[62:73] == b"SIP/2.0 380"
    return frame[:60] + bytes([frame[60] ^ 1]) + frame[61:] if is_hit else frame


def test_a_faulty_cable_fails_exactly_the_kinds_that_it_spoils(rig):
    tester = Tester(rig)
    rig.start(policy=POLICY.format("mw"))
    with tester.faulty_cable(lambda frame: without_lacp(without_tag(with_wrong_checksum_in_a_380_over_ipv6(frame)))):
        status, results = tester.selftest("--placement=mw", access="faulty", timeout=5)
    assert status == 1
    assert not [name for name in results["pass"] if "VLAN" in name]
    assert {name: reason for name, reason in results["fail"].items() if "VLAN" not in name} == {
        "LACP": "it did not reach the core unchanged",
        "IPv6 UDP: 380": "a datagram has a wrong UDP checksum",
        "IPv6 UDP fragments: 380": "a datagram has a wrong UDP checksum"}
    assert "VLAN tag was removed" in results["fail"]["IPv4 VLAN TCP: pass"]
    assert all("jumbo" in name for name in results["skip"]) and len(results["skip"]) == 12


def test_swapped_cables_fail_every_380_and_mark(rig):
    tester = Tester(rig)
    rig.start(policy=POLICY.format("gm"))
    status, results = tester.selftest(access="right", core="left")
    assert status == 1
    assert len(results["fail"]) == 24 and all("which cable" in reason for reason in results["fail"].values())


def test_the_devices_own_rules_decide_which_calls_are_made(rig):
    tester = Tester(rig)
    rig.start(policy=POLICY.format("gm") + '[[rules]]\naction = "mark"\n')
    status, results = tester.selftest("--policy=policy.toml")
    assert (status, results["fail"]) == (0, {})
    assert "policy" in results["skip"]["IPv4 TCP: 380"] and "IPv4 TCP: mark" in results["pass"]


def test_the_load_behind_the_pcscf_is_right_on_real_ports(rig):
    tester = Tester(rig)
    printed = subprocess.run([rig.binary.with_name("sosgate-load"), "--placement=mw", "--print-policy"], text=True,
                             capture_output=True)
    rig.start(policy=printed.stdout)
    # On ports the sessions depend on timing. These shares make dozens of 380s, so that no run is without one.
    done = tester.load("--placement=mw", "--rate=1000", "--frames=2500", "--emergency=70", "--abroad=60",
                       "--subscribers=300", "--register-all", "--lasting-calls=20", "--emergency-registrations=10",
                       "--json", f"--timeout={PATIENCE}")
    assert (done.returncode, done.stderr) == (0, "")
    report = json.loads(done.stdout)
    assert (report["lasting_calls"], report["emergency_registrations"]) == (20, 10)
    assert report["marked"] + report["redirected"] == report["emergency_calls"] > 30 and report["redirected"] > 0


def test_a_dead_wire_is_named_as_such(rig):
    done = Tester(rig).load("--selftest", "--timeout=0.1")
    assert (done.returncode, done.stdout) == (1, "")
    assert "check the cables" in done.stderr
