"""The two links follow each other, and an interface that goes away is noticed."""

import http.client
import json
import re
import signal
import time

import pytest
from rig import CONFIG, wait_for
from test_ports import assert_marks


def is_up(rig, port):
    return "UP" in json.loads(rig.gate.run("ip", "-json", "link", "show", port))[0]["flags"]


def has_carrier(host):
    return "LOWER_UP" in json.loads(host.run("ip", "-json", "link", "show", "wire"))[0]["flags"]


def await_log(gate, text, count=1):
    gate.wait_until(lambda: gate.stderr.count(text) >= count, f"the log says {text}")


def get(rig, gate, path):
    with rig.gate.entered():
        connection = http.client.HTTPConnection(re.search(r"metrics (\S+),", gate.stdout)[1])
        connection.connect()
    connection.request("GET", path)
    response = connection.getresponse()
    return response.status, response.read().decode()


def ports_up(rig, gate):
    return re.findall(r"^sosgate_port_up{.*} (\d)$", get(rig, gate, "/metrics")[1], re.MULTILINE)


def start_with_links(rig, *flags):
    gate = rig.start("--metrics", "127.0.0.1:0", *flags)
    assert_marks(rig, "before")
    return gate


def test_each_link_follows_the_other_down_and_up(rig):
    gate = start_with_links(rig)
    for pulled, port, other, other_port in [(rig.core, "core", rig.phone, "access"),
                                            (rig.phone, "access", rig.core, "core")]:
        pulled.ip("link set wire down")
        wait_for(lambda: not has_carrier(other), "the other link to go down")
        await_log(gate, f"port {other_port} is taken down until port {port} has a link")
        assert (get(rig, gate, "/readyz")[0], ports_up(rig, gate)) == (503, ["0", "0"])
        pulled.ip("link set wire up")
        wait_for(lambda: get(rig, gate, "/readyz")[0] == 200, "both links")
        await_log(gate, f"port {other_port} has a link")
        assert_marks(rig, f"after-{port}")
    assert [gate.stderr.count(text) for text in ("has no link", "is taken down", "is brought up")] == [2, 2, 2]


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGTERM], ids=lambda how: how.name)
def test_no_port_is_left_down(rig, how):
    gate = start_with_links(rig)
    rig.core.ip("link set wire down")
    wait_for(lambda: not is_up(rig, "access"), "the access port to be taken down")
    gate.stop(how)
    assert is_up(rig, "access") == (how == signal.SIGTERM)
    rig.core.ip("link set wire up")
    start_with_links(rig)


def test_detach_raises_a_port_that_a_killed_process_left_down_and_copes_with_one_that_has_gone(rig):
    gate = start_with_links(rig)
    rig.core.ip("link set wire down")
    await_log(gate, "port access is taken down")
    gate.kill()
    rig.gate.ip("link delete core")
    assert rig.gate.run(rig.binary, "detach", "--access", "access", "--core", "core") == "detached from access\n"
    assert is_up(rig, "access")


def test_with_the_switch_off_a_lost_link_is_only_reported(rig):
    (rig.folder / "apart.toml").write_text(CONFIG + "ports = { links_follow = false }\n")
    gate = start_with_links(rig, "--config", "apart.toml")
    rig.core.ip("link set wire down")
    await_log(gate, "port core has no link")
    time.sleep(1)  # Three times as long as it would take.
    assert (get(rig, gate, "/readyz")[0], sorted(ports_up(rig, gate))) == (503, ["0", "1"])
    assert has_carrier(rig.phone)


def test_a_removed_interface_ends_the_process_so_that_the_unit_starts_it_again(rig):
    gate = rig.start()
    rig.gate.ip("link delete core")
    assert gate.wait() == 1
    assert "port core was removed" in gate.stderr
