"""Runs the benchmarks and writes build/bench/summary.json."""

import argparse
import functools
import json
import os
import platform
import re
import signal
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path

import cpu
import figures
import release
import start
import storm
import survey
import wire
from parts import ROOT, Failed, Figures, Setting, Unavailable, benchmark_command, figures_in, run

IN_MEMORY = """mw_udp_vs_macswap mw_tcp_vs_macswap mw_mix_vs_macswap mw_many_calls_vs_few classify_vs_sofia
    reject_vs_sofia udp_vs_macswap tcp_vs_macswap two_workers_vs_one registers_vs_macswap minimum_frames mix_vs_macswap
    mix_10x_subscribers mix_10x_connections mix_10x_policy look_up_200k look_up_2m""".split()
ON_WIRE: dict[str, Callable[[Setting], Figures]] = {
    "mw_wire_vs_kamailio": functools.partial(wire.measure, is_behind=True),
    "wire_vs_kamailio": functools.partial(wire.measure, is_behind=False),
    "mw_cpu_vs_kamailio": cpu.measure,
    "mw_storm_vs_observe": storm.measure,
    "start_small_vs_full": start.measure}


def machine() -> Figures:
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    return {"cpu": model[1] if model else platform.machine(), "cpus": len(os.sched_getaffinity(0)),
            "is_virtual": "hypervisor" in Path("/proc/cpuinfo").read_text(),
            "kernel": ".".join(platform.release().split(".")[:2]), "load_before": os.getloadavg()[0]}


def in_memory(name: str, setting: Setting) -> Figures:
    return figures_in(run(*benchmark_command(name, setting), timeout=3600))


PARTS = ({name: functools.partial(in_memory, name) for name in IN_MEMORY} | ON_WIRE
         | {"survey_vs_tshark": survey.measure})


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="./dev bench", description=__doc__, epilog=f"Parts: {', '.join(PARTS)}.")
    parser.add_argument("--only", metavar="REGEX", help="measure the parts whose names match, and keep the others' "
                        "figures; 'none' measures nothing")
    parser.add_argument("--against", metavar="COMMIT", help="also run that commit's benchmarks and this checkout's in "
                        "turns, as the parts KEY_vs_release")
    parser.add_argument("--rounds", type=int, metavar="N", help="for each benchmark in memory (60)")
    parser.add_argument("--no-wire", action="store_true", help="leave out the parts that need root")
    parser.add_argument("--quick", action="store_true", help="only try each part at a small size; everything, the "
                        "page too, is written to build/bench/quick/")
    parser.add_argument("--docs", action="store_true", help="also rewrite the figures of docs/performance.md")
    parser.add_argument("--build", type=Path, default=ROOT / "build", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    known = dict(PARTS)
    try:
        if arguments.against is not None:
            commit = release.commit_named(arguments.against)
            known |= {key: functools.partial(release.measure, name, commit) for key, name in release.KEYS.items()}
        arguments.parts = {name: part for name, part in known.items() if re.search(arguments.only or "", name)}
    except Failed as error:
        parser.error(f"--against: {error}")
    except re.error as error:
        parser.error(f"--only: {error}")
    if not arguments.parts and arguments.only != "none":
        parser.error(f"--only matches no part; they are {', '.join(known)}")
    return arguments


def measure(name: str, part: Callable[[Setting], Figures], setting: Setting, summary: Figures, no_wire: bool) -> bool:
    """Replaces the part's figures, or says in the summary why there are none. False if the part went wrong."""
    print(name, file=sys.stderr)
    summary["parts"].pop(name, None)
    summary["not_measured"].pop(name, None)
    began = time.monotonic()
    try:
        if no_wire and name in ON_WIRE:
            raise Unavailable("--no-wire was given")
        summary["parts"][name] = part(setting) | {"took_seconds": round(time.monotonic() - began, 1)}
    except Exception as reason:  # Whatever it is, the other parts still run.
        is_foreseen = isinstance(reason, (Failed, Unavailable, OSError, subprocess.SubprocessError))
        summary["not_measured"][name] = str(reason) if is_foreseen else repr(reason)
        print(f"  not measured: {summary['not_measured'][name]}", file=sys.stderr)
        return isinstance(reason, Unavailable)
    return True


def save(summary: Figures, path: Path) -> None:
    parts = summary["parts"]
    summary["ratios"] = {key: parts.get(key, {}).get("ratio") for key in figures.PAIRS
                         if key not in release.KEYS or key in parts or key in summary["not_measured"]}
    summary["ratios"]["mw_on_cpu_vs_kamailio"] = parts.get("mw_cpu_vs_kamailio", {}).get("on_ratio")
    summary["gbps"] = {name: part["gbps"] for name, part in parts.items() if "gbps" in part}
    draft = path.with_suffix(".new")
    draft.write_text(json.dumps(summary, indent=2) + "\n")
    draft.replace(path)


def main() -> int:
    arguments = parse_arguments()
    setting = Setting(arguments.build.resolve(), arguments.quick, arguments.rounds or (1 if arguments.quick else 60))
    # An exit, unlike the default action, removes the namespaces.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    setting.folder.mkdir(parents=True, exist_ok=True)
    path = setting.folder / "summary.json"

    summary: Figures = {"ratios": {}, "gbps": {}, "not_measured": {}, "machine": machine(), "parts": {}}
    if arguments.only and path.exists():
        summary |= {key: value for key, value in json.loads(path.read_text()).items() if key in summary}
    all_went_well = True
    save(summary, path)
    for name, part in arguments.parts.items():
        all_went_well &= measure(name, part, setting, summary, arguments.no_wire)
        save(summary, path)

    print()
    for key, ratio in summary["ratios"].items():
        result = f"not measured: {summary['not_measured'].get(key, 'not run')}" if ratio is None else f"{ratio:.3g}"
        rate = f"  ({summary['gbps'][key]:.3g} Gbit/s)" if key in summary["gbps"] else ""
        print(f"{key:<22} target {figures.PAIRS[key].target or '-':<5} {result}{rate}")
    print(f"All figures are in {path}")
    if arguments.docs:
        figures.publish(summary, setting)
    return 0 if all_went_well else 1


if __name__ == "__main__":
    sys.exit(main())
