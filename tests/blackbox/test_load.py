"""The load generator in memory: it passes the policy that it was made for, and catches any that disagrees."""

import json
import subprocess

import pytest

SMALL = ["--seed=7", "--subscribers=2000", "--connections=1000", "--rate=2000", "--frames=10000", "--emergency=40"]


@pytest.fixture
def load(binary):
    def run(*arguments):
        return subprocess.run([binary.with_name("sosgate-load"), *arguments], capture_output=True, text=True,
                              timeout=60)

    return run


def test_every_emergency_call_is_checked_and_a_seed_repeats(load):
    runs = [load(*SMALL, "--mtu=576", "--non-sip=5", "--json") for _ in range(2)]
    assert [(run.returncode, run.stderr) for run in runs] == [(0, "")] * 2
    first, second = (json.loads(run.stdout) for run in runs)
    assert min(first["marked"], first["redirected"], first["sosgate_tcp_edits"], first["sosgate_acks_absorbed"]) > 10
    assert first["marked"] + first["redirected"] == first["emergency_calls"]
    assert first["lost"] == first["wrong"] == first["unexpected"] == first["buffers_in_use"] == 0
    assert (first["bytes"], first["marked"]) == (second["bytes"], second["marked"])


@pytest.mark.parametrize("old, new, fault", [
    ('access = "fixed", country = "GR"', 'roaming = "outbound"', "should have been answered with a 380"),
    ('services = ["fire"]', 'services = ["police"]', "urn:service:sos.police"),
    ("dscp = 46", "dscp = 40", "it lacks the DSCP"),
    ("contact = true", "contact = false", "the 380 lacks the service URN"),
])
def test_a_policy_that_disagrees_is_caught(load, tmp_path, old, new, fault):
    policy = tmp_path / "policy.toml"
    policy.write_text(load("--print-policy").stdout.replace(old, new))
    run = load(*SMALL, "--json", f"--policy={policy}")
    assert run.returncode == 1
    assert json.loads(run.stdout)["wrong"] > 0
    assert fault in run.stderr


def test_shares_over_the_whole_are_wrong_usage(load):
    run = load("--registers=80", "--texts=30")
    assert run.returncode == 2
    assert "more than 100" in run.stderr
