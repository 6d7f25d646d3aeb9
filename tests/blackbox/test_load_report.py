"""./dev bench keeps each part's figures on their own. A script stands in for the benchmarks, which take minutes."""

import itertools
import json
import subprocess
import sys
from pathlib import Path

SUMMARY = Path(__file__).resolve().parents[2] / "bench" / "report" / "summary.py"
STAND_IN = """#!/bin/sh
case "$*" in *{broken}*) echo "a frame was changed" >&2; exit 1;; esac
for _ in $(seq {steps}); do echo {name} >>{log}; sleep 0.02; done
echo '{{"benchmarks": [{{"ratio": {ratio}, "ns": {ns}, "baseline_ns": 20, "gbps": 50, "frame_bytes": 1000}}]}}'
"""


def stand_in(build, ns, name, log, ratio=1, broken="nothing", steps=1):
    build.mkdir(parents=True, exist_ok=True)
    program = build / "sosgate-bench"
    program.write_text(STAND_IN.format(ratio=ratio, broken=broken, ns=ns, name=name, log=log, steps=steps))
    program.chmod(0o755)


def bench(build, only, ratio, *flags, broken="nothing", steps=1):
    stand_in(build, 80, "ours", build / "turns", ratio, broken, steps)
    done = subprocess.run([sys.executable, "-B", SUMMARY, "--build", build, "--quick", "--docs", "--only", only,
                           *flags], capture_output=True, timeout=60)
    return done.returncode, json.loads((build / "bench/quick/summary.json").read_text())


def test_a_failed_part_loses_no_other_and_can_be_measured_again(tmp_path):
    status, summary = bench(tmp_path, "^mw_.*macswap", 0.25, broken="mw_tcp")
    assert status == 1
    assert [summary["ratios"][f"mw_{kind}_vs_macswap"] for kind in ("udp", "tcp", "mix")] == [0.25, None, 0.25]
    assert "a frame was changed" in summary["not_measured"]["mw_tcp_vs_macswap"]

    status, summary = bench(tmp_path, "mw_tcp", 0.125)
    assert (status, summary["not_measured"]) == (0, {})
    assert [summary["ratios"][f"mw_{kind}_vs_macswap"] for kind in ("udp", "tcp", "mix")] == [0.25, 0.125, 0.25]
    assert "| 80 ns | 20 ns | **0.125** |" in (tmp_path / "bench/quick/performance.md").read_text()
    assert not [key for key in summary["ratios"] if key.endswith("_vs_release")]


def test_against_a_commit_the_two_benchmarks_take_turns(tmp_path):
    commit = subprocess.check_output(["git", "-C", SUMMARY.parent, "rev-parse", "HEAD"], text=True).strip()
    stand_in(tmp_path / "against" / commit / "build", ns=100, name="theirs", log=tmp_path / "turns", steps=50)
    status, summary = bench(tmp_path, "mw_mix_vs_release", 0.25, "--against", "HEAD", steps=50)
    assert (status, summary["ratios"]["mw_mix_vs_release"]) == (0, 1.25)
    assert len(list(itertools.groupby((tmp_path / "turns").read_text().split()))) > 2
    assert f"| Ours | {commit[:7]} |" in (tmp_path / "bench/quick/performance.md").read_text()
    assert "1.25 of 0.95" in (tmp_path / "bench/quick/performance.svg").read_text()


def test_a_commit_that_does_not_exist_is_named(tmp_path):
    done = subprocess.run([sys.executable, "-B", SUMMARY, "--build", tmp_path, "--against", "no-such-commit"],
                          capture_output=True, text=True, timeout=60)
    assert done.returncode == 2 and "no commit 'no-such-commit'" in done.stderr
