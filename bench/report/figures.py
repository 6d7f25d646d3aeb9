"""Rewrites the figures of docs/performance.md, and its chart, from a summary."""

import re
import textwrap
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import NamedTuple

import chart
from parts import ROOT, Figures, Setting

PAGE = ROOT / "docs" / "performance.md"


class Pair(NamedTuple):
    what: str
    target: float | None
    sides: tuple[str, str] = ("ns", "baseline_ns")  # The names of our figure and the baseline's.
    unit: str = "ns"


BEHIND = {
    "mw_udp_vs_macswap": Pair("Ordinary UDP, against the forwarder", None),
    "mw_tcp_vs_macswap": Pair("Ordinary TCP", None),
    "mw_mix_vs_macswap": Pair("The mix", None),
    "mw_many_calls_vs_few": Pair("UDP with 10,000 emergency calls, against 100", 0.9)}
IN_FRONT = {
    "udp_vs_macswap": Pair("Ordinary UDP, against the forwarder", None),
    "tcp_vs_macswap": Pair("Ordinary TCP", None),
    "registers_vs_macswap": Pair("Registrations over UDP", None),
    "mix_vs_macswap": Pair("The mix", None),
    "two_workers_vs_one": Pair("The mix on two cores, against one", 1.8),
    "classify_vs_sofia": Pair("Parse and verdict, against sofia-sip's parse (per INVITE)", 30),
    "reject_vs_sofia": Pair("Frames in to 380 out, against that parse (per INVITE)", 5)}
OTHERS = {
    "start_small_vs_full": Pair("From exec to the first marked call: full, against small and empty", 0.7,
                                ("full_seconds", "small_seconds"), "s"),
    "survey_vs_tshark": Pair("CPU time of `sosgate survey` on a capture, against tshark", 50,
                             ("survey_seconds", "tshark_seconds"), "s")}
WIRES = {"mw_wire_vs_kamailio": Pair("Behind", None), "wire_vs_kamailio": Pair("In front", 3)}
CPU = {"mw_cpu_vs_kamailio": Pair("sosgate between two kernel interfaces", 4),
       "mw_on_cpu_vs_kamailio": Pair("sosgate with `--on`", None)}
STORM = {"mw_storm_vs_observe": Pair("Requests served in a storm, against observing", 0.9)}
RELEASE = {
    "mw_udp_vs_release": Pair("Behind, ordinary UDP", None),
    "mw_tcp_vs_release": Pair("Behind, ordinary TCP", 1.25),
    "mw_mix_vs_release": Pair("Behind, the mix", 0.95),
    "udp_vs_release": Pair("In front, ordinary UDP", None),
    "tcp_vs_release": Pair("In front, ordinary TCP", None),
    "registers_vs_release": Pair("In front, registrations over UDP", None),
    "mix_vs_release": Pair("In front, the mix", 0.85),
    "classify_vs_release": Pair("Parse and verdict (per INVITE)", None),
    "reject_vs_release": Pair("Frames in to 380 out (per INVITE)", None)}
PAIRS = BEHIND | IN_FRONT | WIRES | CPU | STORM | OTHERS | RELEASE

SCALES = {"mix_vs_macswap": "The mix", "mix_10x_subscribers": "10 × subscribers",
          "mix_10x_connections": "10 × connections", "mix_10x_policy": "10 × policy"}
LIMITS = {"loss": "loss", "device": "falling behind", "generator": "the generator", "search": "the search"}
NOT_MEASURED = "Not measured."


def number(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def table(head: list[str], rows: Iterable[list[str | float]]) -> str:
    lines = [head, ["---"] * len(head), *([cell if isinstance(cell, str) else number(cell) for cell in row]
                                          for row in rows)]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def machine(host: Figures) -> str:
    return (f"Measured on {host['cpus']} {'virtual ' * host['is_virtual']}cores ({host['cpu']}) under Linux "
            f"{host['kernel']}, at a load average of {host['load_before']:.1f}.")


def sizes(parts: Figures) -> str:
    mix = parts["mix_vs_macswap"]
    return (f"There are {mix['subscribers']:,.0f} subscribers and, in front, {mix['connections']:,.0f} TCP "
            f"connections. The policy has {mix['countries']:.0f} countries, {mix['numbers']:,.0f} numbers, "
            f"{mix['patterns']:.0f} patterns, {mix['partners']:.0f} partners and {mix['rules']:.0f} rules. The frame "
            f"pool takes {mix['whole_pool_bytes'] / 1e6:.0f} MB, on {'huge' if mix['huge_pages'] else 'small'} pages.")


def pairs(parts: Figures, chosen: dict[str, Pair], has_rates: bool = True) -> str:
    def row(key: str, pair: Pair) -> list[str | float]:
        part = parts.get(key, {})
        sides = [f"{number(part[side])} {pair.unit}" if part else "" for side in pair.sides]
        rates = [part.get("frame_bytes", ""), part.get("gbps", "")]
        return [f"`{key}`", pair.what, *sides, f"**{part['ratio']:.3g}**" if part else "not measured",
                pair.target or "", *rates * has_rates]

    return table(["Key", "What", "Ours", "Baseline", "Ratio", "Target", *["Mean frame, bytes", "Gbit/s"] * has_rates],
                 (row(*each) for each in chosen.items()))


def against_release(parts: Figures) -> str:
    commit = parts["mw_mix_vs_release"]["commit"]
    return pairs(parts, RELEASE, has_rates=False).replace("| Baseline |", f"| {commit[:7]} |", 1)


def details(parts: Figures) -> str:
    parse, small, look_up = (parts[key] for key in ("classify_vs_sofia", "minimum_frames", "look_up_2m"))
    fetching = ", ".join(f"{number(parts[key]['fetch_ns'])} ns in `{key}`"
                         for key in ("udp_vs_macswap", "tcp_vs_macswap", "registers_vs_macswap", "mix_vs_macswap",
                                     "reject_vs_sofia"))
    return (f"Those INVITEs average {parse['message_bytes']:,.0f} bytes; libosip2 parses one in "
            f"{parse['osip_ns']:,.0f} ns. Minimum-size frames that are not SIP cross at {small['mpps']:.3g} million a "
            f"second. Among {look_up['subscribers']:,.0f} registrations, each takes "
            f"{look_up['table_bytes'] / look_up['subscribers']:.0f} bytes and is found in {look_up['found_ns']:.0f} ns "
            f"without prefetching. Only to load the cache lines that any classifier must read takes {fetching}.")


def scale(parts: Figures) -> str:
    def row(label: str, *keys: str, unit: float = 1) -> list[str | float]:
        return [label, *(" / ".join(number(parts[each][key] / unit) for key in keys) for each in SCALES)]

    return table(["", *SCALES.values()], [
        row("Million frames/s", "mpps"), row("Tables, MB", "table_bytes", unit=1e6),
        row("One message, p50 / p99 / p99.9, µs", "alone_us_p50", "alone_us_p99", "alone_us_p99.9"),
        row("Full bursts, p50 / p99 / p99.9, µs", "burst_us_p50", "burst_us_p99", "burst_us_p99.9")])


def on_wire(parts: Figures) -> str:
    def device(run: Figures) -> list[str | float]:
        return [f"{run['messages_per_second']:,.0f}, limited by {LIMITS[run['limit']]}",
                " / ".join(number(run[f"latency_us_{each}"]) for each in ("p50", "p99"))]

    def row(key: str, pair: Pair) -> list[str | float]:
        if not (part := parts.get(key)):
            return [f"`{key}`", pair.what, "", "", "", "", "not measured", pair.target or ""]
        return [f"`{key}`", pair.what, *device(part["sosgate"]), *device(part["kamailio"]), f"**{part['ratio']:.3g}**",
                pair.target or ""]

    version = next((parts[key]["kamailio_version"] + " " for key in WIRES if key in parts), "")
    return table(["Key", "Placement", "sosgate, messages/s", "p50 / p99, µs", f"Kamailio {version}messages/s",
                  "p50 / p99, µs", "Ratio", "Target"], (row(*each) for each in WIRES.items()))


def cpu_time(parts: Figures) -> str:
    part = parts["mw_cpu_vs_kamailio"]

    def row(what: str, device: str, *rest: str | float) -> list[str | float]:
        run = part[device]
        return [what, run["us"], f"{run['idle_percent']:.1f}%",
                " / ".join(number(run[f"latency_us_{each}"]) for each in ("p50", "p99")), *rest]

    ours = (row(pair.what, device, f"`{key}`", f"**{part[ratio]:.3g}**", pair.target or "")
            for (key, pair), device, ratio in zip(CPU.items(), ("sosgate", "sosgate_on"), ("ratio", "on_ratio")))
    return table(["Device", "CPU time for a message, µs", "Idle", "Delay, p50 / p99, µs", "Key", "Ratio", "Target"],
                 [row("A Linux bridge", "bridge", "", "", ""), row("Kamailio", "kamailio", "", "", ""), *ours])


def in_storm(parts: Figures) -> str:
    part = parts["mw_storm_vs_observe"]

    def row(run: Figures) -> list[str | float]:
        latencies = (" / ".join(number(run[mode][f"ordinary_ms_{each}"]) for each in ("p50", "p99"))
                     for mode in ("enforce", "observe"))
        return [f"{run['round_trip_ms']} ms", run["congestion_control"].upper(),
                f"{run['side']} side, {run['roamers']}% roamers", f"**{run['ratio']:.3g}**", *latencies]

    def path(run: Figures) -> tuple[int, str]:
        return run["round_trip_ms"], run["congestion_control"]

    def badness(run: Figures) -> tuple[float, float]:
        return -round(run["ratio"], 2), run["enforce"]["ordinary_ms_p99"]

    worst = {path(run): run for run in sorted(part["runs"], key=badness)}
    return table(["Round trip", "Sender", "The worst case", "Ratio", "Ordinary, p50 / p99, ms", "In `observe`"],
                 (row(worst[each]) for each in sorted(worst)))


def soak(folder: Path) -> str:
    def sentence(place: str, placement: str) -> str:
        counts = {name: float(value)
                  for name, value in map(str.split, (folder / f"soak-{placement}.txt").read_text().splitlines())}
        growth = counts["resident_bytes_at_end"] - counts["resident_bytes_halfway"]
        return (f"{place}, it passed with {counts['frames']:,.0f} frames and {counts['emergency_calls']:,.0f} "
                f"emergency calls, and memory grew by {growth / 1000:,.0f} kB.")

    return f"{sentence('Behind the P-CSCF', 'mw')} {sentence('In front', 'gm')}"


def publish(summary: Figures, setting: Setting) -> None:
    parts = summary["parts"]
    blocks: dict[str, Callable[[], str]] = {
        "machine": lambda: machine(summary["machine"]) if parts else NOT_MEASURED, "sizes": lambda: sizes(parts),
        "behind": lambda: pairs(parts, BEHIND), "in-front": lambda: pairs(parts, IN_FRONT),
        "release": lambda: against_release(parts),
        "others": lambda: pairs(parts, OTHERS, has_rates=False), "details": lambda: details(parts),
        "scale": lambda: scale(parts), "wire": lambda: on_wire(parts), "storm": lambda: in_storm(parts),
        "cpu": lambda: cpu_time(parts), "soak": lambda: soak(setting.build / "bench")}

    def fill(block: re.Match[str]) -> str:
        write = blocks[block[1]]
        try:
            text = write()
        except (KeyError, FileNotFoundError) as missing:
            print(f"{PAGE.name}: the block '{block[1]}' has no figures, for want of {missing}")
            text = NOT_MEASURED
        text = text if text.startswith("|") else textwrap.fill(text, 120, break_on_hyphens=False)
        return f"<!-- figures: {block[1]} -->\n{text}\n<!-- end -->"

    page = setting.folder / PAGE.name if setting.is_quick else PAGE
    page.write_text(re.sub(r"<!-- figures: (\S+) -->.*?<!-- end -->", fill, PAGE.read_text(), flags=re.DOTALL))
    targets = {key: pair.target for key, pair in PAIRS.items() if pair.target and key in summary["ratios"]}
    page.with_suffix(".svg").write_text(chart.draw(summary["ratios"], targets))
