"""Fixtures that push frames through `sosgate replay`."""

import pcap
import pytest
import sip
from network import Network
from replayed import Replayed


@pytest.fixture
def replay(sosgate, tmp_path):
    """Takes the bytes of a capture file, timed records, or frames that are then 1 ms apart."""
    def run(capture, *flags, policy=sip.policy()):
        if not isinstance(capture, bytes):
            capture = pcap.classic(each if isinstance(each, tuple) else (index / 1000, each)
                                   for index, each in enumerate(capture))
        (tmp_path / "in.pcap").write_bytes(capture)
        (tmp_path / "policy.toml").write_text(policy)
        done = sosgate("replay", "in.pcap", "--policy", "policy.toml", "--json", "--write", "out.pcap", *flags)
        return Replayed(done, (tmp_path / "out.pcap").read_bytes())

    return run


def pytest_generate_tests(metafunc):
    """Each placement and each transport once, or with the mark `every_way` in all four combinations.

    The mark `only` names the combinations.
    """
    if "network" in metafunc.fixturenames:
        more = ["gm-tcp", "mw-udp"] if metafunc.definition.get_closest_marker("every_way") else []
        only = metafunc.definition.get_closest_marker("only")
        metafunc.parametrize("network", only.args if only else ["gm-udp", "mw-tcp", *more], indirect=True)


@pytest.fixture
def network(request, replay):
    return Network(replay, *request.param.split("-"))
