"""Calls behind Kamailio go on while sosgate is killed, frozen, restarted and upgraded, with no bypass switch."""

import signal
import time

import pytest
import sip
from node import Node
from rig import wait_for
from steady_load import PCSCF_PORT, SCSCF_PORT, SteadyLoad, start_relay


@pytest.mark.parametrize("wiring", ["between", "on"])
def test_no_call_fails_and_the_gap_is_short(rig, nodes, package, wiring):
    def install():
        rig.gate.run("dpkg", f"--root={rig.folder / 'root'}", "--force-depends", "--force-script-chrootless",
                     f"--log={rig.folder / 'dpkg.log'}", "--install", package)
    install()
    rig.binary = rig.folder / "root/usr/bin/sosgate"
    control = ("--control", nodes.sockets / "control")

    def start():
        nonlocal node
        node = Node(rig.start(*control, "--state-dir", "state", policy=sip.untimed("mw"), hurried=True,
                              **rig.on_phone() if wiring == "on" else {}))

    def freeze():
        node.process.popen.send_signal(signal.SIGSTOP)
        time.sleep(10)
        node.process.popen.send_signal(signal.SIGCONT)

    def restart():
        rig.gate.run(rig.binary, "ctl", *control, "drain")
        assert node.process.stop() == 0
        start()

    def edit_and_settle():
        wait_for(load.is_marking, "a marked call")
        wait_for(lambda: node.status()["out_of_step"] == 0, "the trunk to be in step")

    node = None
    if wiring == "on":
        rig.bypass()
    start()
    start_relay(rig.phone, PCSCF_PORT, f"sip:{rig.core.addresses[4]}:{SCSCF_PORT}")
    load = SteadyLoad(rig.phone, rig.phone.addresses[4], rig.core, rate=50)
    edit_and_settle()
    trunk = load.trunks()

    gaps = {"kill -9": load.longest_gap(lambda: (node.process.kill(), time.sleep(6))), "start": load.longest_gap(start)}
    for name, disturb in [("freeze", freeze), ("restart", restart), ("upgrade", lambda: (install(), restart()))]:
        edit_and_settle()
        gaps[name] = load.longest_gap(disturb)
    edit_and_settle()
    print(gaps)
    assert max(gaps.values()) < 0.25, gaps
    assert load.finish() > 500
    assert len(trunk) == 1 and load.trunks() == trunk
