"""From the package of the last release, with the state that it wrote."""

import calls
import manual
import sip


def test_an_upgrade_keeps_the_policy_the_registrations_and_an_edited_connection(guest):
    wire = guest.wires["e1000e"]  # That release breaks TCP on virtio.
    guest.run("dpkg --purge sosgate; test ! -e /var/lib/sosgate; dpkg --install /mnt/old/sosgate_*.deb")
    guest.prepare(wire)
    packaged = guest.run("cat /etc/sosgate/policy.toml")
    guest.write("/etc/sosgate/ours.toml", sip.policy("mw"))
    guest.serve(wire, policy="ours.toml")
    old = guest.ctl("status")["version"]
    pcscf, core = wire.tcp_pair()
    calls.register(pcscf, core)
    assert calls.check_redirected(pcscf) == f"<{calls.PATH}>"
    calls.check_all(pcscf, core)
    calls.check_passed(pcscf, core)

    manual.follow(guest, "Upgrade")
    guest.await_forwarding(wire)
    assert guest.ctl("status")["version"] != old
    assert guest.run("cat /etc/sosgate/policy.toml") == packaged
    assert calls.check_redirected(pcscf) == f"<{calls.PATH}>"
    calls.check_all(pcscf, core)
    assert "damaged" not in guest.log()
