"""ESP that a kernel makes and checks. The phone and the core are namespaces in the guest, on NICs of their own."""

import json

import pytest
import sip
from guest import until


@pytest.fixture(scope="module")
def hosts(guest):
    """Cables those two NICs to the two ports of the node, which sits in front of the P-CSCF."""
    hosts, wire = guest.wires["hosts"], guest.wires["virtio"]
    guest.write("/etc/sosgate/policy.toml", sip.untimed("gm"))
    guest.serve(wire)
    for theirs, ours in [(hosts.phone, wire.phone), (hosts.core, wire.core)]:
        theirs.ip("link set wire down", "link set wire name host", f"link set host netns {ours.name}")
        ours.ip("link add bridge type bridge", "link set host master bridge up", "link set wire master bridge",
                "link set bridge up")
    guest.run(f"/mnt/ipsec.sh {' '.join(hosts.interfaces)}")
    yield
    for host in (wire.phone, wire.core):
        host.ip("link delete bridge", "link set host down")
    guest.write("/etc/sosgate/policy.toml", sip.untimed("mw"))


def send(guest, port, call_id, body_size):
    """The core's kernel hands over only what passes its integrity check."""
    request = bytes(sip.request("INVITE", "tel:133", call_id, "198.51.100.11:5060").but(body=sip.sdp(body_size)))
    guest.write("/run/request", request.decode())
    assert bytes.fromhex(guest.run(f"python3 /mnt/datagram.py {port} /run/request")) == request


@pytest.mark.parametrize("body_size", [100, 3000], ids=["whole", "fragments"])
def test_a_call_under_null_encryption_is_reported_and_arrives_intact(guest, hosts, body_size):
    send(guest, 5064, f"esp-{body_size}", body_size)
    line = until(lambda: guest.attempt(f"grep -m1 '\"esp-{body_size}\"' /var/log/sosgate/audit.log")[1], "its verdict")
    verdict = json.loads(line)
    assert (verdict["urn"], verdict["enforced"]) == (sip.POLICE, False)


def test_an_encrypted_call_crosses_and_is_counted(guest, hosts):
    send(guest, 5066, "encrypted", 100)
    assert guest.ctl("counters")["esp_encrypted"] == 1
