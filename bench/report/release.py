"""Runs another commit's benchmarks and this checkout's in turns. A ratio above 1 means that this one is faster.

The two programs run on one core, and each is stopped while the other has its turn of a few rounds, so a slow spell of
the machine falls on both. The median leaves out the round that a stop interrupts.
Each side makes its own traffic, so the ratio holds only while the two commits' generators agree.
"""

import contextlib
import itertools
import os
import signal
import statistics
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

from parts import ROOT, Failed, Figures, Setting, benchmark_command, figures_in, run

BENCHMARKS = """mw_udp_vs_macswap mw_tcp_vs_macswap mw_mix_vs_macswap udp_vs_macswap tcp_vs_macswap registers_vs_macswap
    mix_vs_macswap classify_vs_sofia reject_vs_sofia""".split()
# Each key, and the benchmark whose time it compares.
KEYS = {name.partition("_vs_")[0] + "_vs_release": name for name in BENCHMARKS}
RUNS = 3
ROUNDS_FACTOR = 8  # So that the rounds last about as long as the set-up, and those of both programs overlap.
TURN = 0.25  # Seconds.
MOST_TURNS = 14_400


def commit_named(name: str) -> str:
    try:
        return run("git", "-C", ROOT, "rev-parse", "--verify", "--end-of-options", name + "^{commit}").strip()
    except Failed:
        raise Failed(f"this repository has no commit {name!r}") from None


def build(commit: str, setting: Setting) -> Path:
    """The build folder of that commit's own sosgate-bench, which is kept for the next run."""
    source = setting.build / "against" / commit
    if not (source / "build/sosgate-bench").exists():
        print(f"  building {commit[:7]}", file=sys.stderr)
        source.mkdir(parents=True, exist_ok=True)
        archive = subprocess.run(["git", "-C", ROOT, "archive", commit], capture_output=True, check=True).stdout
        subprocess.run(["tar", "-x", "-C", source], input=archive, check=True)
        run("cmake", "-S", source, "--preset", "default", timeout=600)
        run("ninja", "-C", source / "build", "sosgate-bench", timeout=3600)
    return source / "build"


def run_in_turns(commands: list[list[str | Path]]) -> list[str]:
    """What each command prints."""
    with contextlib.ExitStack() as cleanup:
        processes = []
        for command in commands:
            process = cleanup.enter_context(
                subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True))
            cleanup.callback(process.kill)
            process.send_signal(signal.SIGSTOP)
            with contextlib.suppress(ProcessLookupError):
                os.sched_setaffinity(process.pid, [max(os.sched_getaffinity(0))])
            processes.append(process)
        outputs: dict[int, str] = {}
        for process in itertools.islice(itertools.cycle(processes), MOST_TURNS):
            if process.pid in outputs:
                continue
            process.send_signal(signal.SIGCONT)
            try:
                outputs[process.pid], errors = process.communicate(timeout=TURN)
            except subprocess.TimeoutExpired:
                process.send_signal(signal.SIGSTOP)
                continue
            if process.returncode != 0:
                raise Failed(f"{process.args!s} ended with status {process.returncode}: {errors.strip()[-200:]}")
            if len(outputs) == len(processes):
                return [outputs[each.pid] for each in processes]
    raise Failed("the benchmarks did not end")


def measure(benchmark: str, commit: str, setting: Setting) -> Figures:
    ours = replace(setting, rounds=setting.rounds * (1 if setting.is_quick else ROUNDS_FACTOR))
    commands = [benchmark_command(benchmark, side) for side in (ours, replace(ours, build=build(commit, setting)))]
    runs = [[figures_in(output)["ns"] for output in run_in_turns(commands)]
            for _ in range(1 if setting.is_quick else RUNS)]
    ratios = [theirs / own for own, theirs in runs]
    ns, baseline_ns = map(statistics.median, zip(*runs))
    return {"commit": commit, "ns": ns, "baseline_ns": baseline_ns, "ratio": statistics.median(ratios),
            "ratio_min": min(ratios), "ratio_max": max(ratios)}
