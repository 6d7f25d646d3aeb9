"""With SOSGATE_SHORT_CUTS=off, the general readers and the plain kernels make the same of a whole network's traffic."""

import subprocess

import pytest
from replayed import Replayed


@pytest.mark.parametrize("placement", ["gm", "mw"])
def test_the_switch_changes_no_message_no_verdict_and_no_record(binary, sosgate, tmp_path, placement):
    load = [binary.with_name("sosgate-load"), f"--placement={placement}", "--subscribers=300", "--connections=100"]
    (tmp_path / "policy.toml").write_bytes(subprocess.check_output([*load, "--print-policy"]))
    subprocess.run([*load, "--seed=7", "--frames=4000", "--emergency=30", "--tcp=0", "--write", tmp_path / "in.pcap",
                    *["--lasting-calls=20", "--emergency-registrations=20"] * (placement == "mw")], check=True)

    def play(switch):
        done = sosgate("replay", "in.pcap", "--policy", "policy.toml", "--json", "--write", "out.pcap",
                       env={"SOSGATE_SHORT_CUTS": switch})
        result = Replayed(done, (tmp_path / "out.pcap").read_bytes())
        return result.verdicts, result.records, result.totals, [(each.dscp, each.payload) for each in result.packets]

    on, off = play("on"), play("off")
    assert len(on[0]) > 30
    for got, wanted in zip(on, off):
        assert got == wanted
