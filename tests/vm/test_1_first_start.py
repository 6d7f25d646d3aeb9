"""The node as the manual leaves it, with the packaged settings and the default limits."""

import json

import calls
import manual
import sip


def test_it_observes_and_then_enforces(guest, wire):
    status = guest.ctl("status")
    assert (status["mode"], status["hugepages"], status["saving_state"]) == ("observe", True, True)
    assert guest.get("/readyz")[0] == 200 and "EAL: Error" not in guest.log()
    pcscf, core = wire.udp_pair()
    sent = calls.dial(pcscf, "tel:133")
    assert core.receive() == sent

    manual.follow(guest, "Observe, then enforce")
    calls.check_all(pcscf, core)
    first = json.loads(guest.run("head -1 /var/log/sosgate/audit.log"))
    assert (first["call_id"], first["urn"], first["enforced"]) == (sent["Call-ID"], sip.POLICE, False)


def test_the_policy_is_changed_and_rolled_back(guest):
    before = guest.ctl("status")["policy"]["hash"]
    guest.write("/root/new.toml", sip.untimed("mw", "# The second edition."))
    manual.follow(guest, "Change the policy", "/root")
    policy = guest.ctl("status")["policy"]
    assert (policy["hash"], policy["reloads_accepted"]) == (before, 1)
    guest.run("systemctl reload sosgate")
    assert guest.ctl("status")["policy"]["hash"] != before


def test_the_library_is_installed_from_its_packages(guest):
    guest.run("systemctl stop sosgate")
    guest.run("dpkg --install /mnt/new/libsosgate*.deb; test -f /usr/include/sosgate/classifier.h\n"
              "python3 -c 'import ctypes; ctypes.CDLL(\"libsosgate.so\")'")
