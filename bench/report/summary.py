"""Runs every benchmark and writes build/bench/summary.json."""

import argparse
import json
import os
import platform
import re
import signal
import subprocess
import sys
from pathlib import Path

import figures
import wire
from wire import Figures

BUILD = figures.ROOT / "build"
# What Google Benchmark says of every run, beside our counters.
BOOKKEEPING = {"name", "run_name", "run_type", "family_index", "per_family_instance_index", "repetitions",
               "repetition_index", "threads", "real_time", "cpu_time", "time_unit"}


def machine() -> Figures:
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    return {"cpu": model[1] if model else platform.machine(), "cpus": len(os.sched_getaffinity(0)),
            "is_virtual": "hypervisor" in Path("/proc/cpuinfo").read_text(),
            "kernel": ".".join(platform.release().split(".")[:2]), "load_before": os.getloadavg()[0]}


def run_in_memory(rounds: int) -> Figures:
    output = BUILD / "bench" / "in-memory.json"
    if subprocess.run([BUILD / "sosgate-bench", f"--rounds={rounds}", f"--benchmark_out={output}"]).returncode != 0:
        sys.exit("sosgate-bench failed, so there is no summary")
    return {run["name"].split("/")[0]: {key: value for key, value in run.items() if key not in BOOKKEEPING}
            for run in json.loads(output.read_text())["benchmarks"]}


def main() -> None:
    parser = argparse.ArgumentParser(prog="./dev bench", description=__doc__)
    parser.add_argument("--rounds", type=int, default=60, metavar="N", help="for each benchmark in memory (60)")
    parser.add_argument("--no-wire", action="store_true", help="leave out the comparison with Kamailio")
    parser.add_argument("--docs", action="store_true", help="also rewrite the figures of docs/performance.md")
    arguments = parser.parse_args()
    # An exit, unlike the default action, removes the namespaces.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    figures.SUMMARY.parent.mkdir(exist_ok=True)
    figures.SUMMARY.unlink(missing_ok=True)

    summary: Figures = {"machine": machine(), "in_memory": run_in_memory(arguments.rounds), "wire": None}
    reasons = {name: run["error_message"] for name, run in summary["in_memory"].items() if "error_message" in run}
    try:
        if arguments.no_wire:
            raise wire.NotMeasured("--no-wire was given")
        summary["wire"] = wire.measure(BUILD)
    except wire.NotMeasured as reason:
        reasons["wire_vs_kamailio"] = str(reason)
    runs = summary["in_memory"] | {"wire_vs_kamailio": summary["wire"]}
    ratios = {key: None if key in reasons else runs[key]["ratio"] for key in figures.TARGETS}
    summary = {"ratios": ratios, "not_measured": reasons} | summary
    figures.SUMMARY.write_text(json.dumps(summary, indent=2) + "\n")

    print()
    for key, ratio in ratios.items():
        print(f"{key:<20} target {figures.TARGETS[key]:<5}", f"not measured: {reasons[key]}" if ratio is None
              else f"{ratio:.3g}")
    print(f"All figures are in {figures.SUMMARY.relative_to(figures.ROOT)}")
    if arguments.docs:
        figures.publish()


if __name__ == "__main__":
    main()
