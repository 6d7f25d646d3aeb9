"""Rewrites the tables of docs/performance.md, and its chart, from the results in build/bench/."""

import json
import re
from collections.abc import Iterable
from pathlib import Path

import chart
from wire import Figures

ROOT = Path(__file__).resolve().parents[2]
SUMMARY = ROOT / "build" / "bench" / "summary.json"
SOAK = SUMMARY.with_name("soak.txt")
PAGE = ROOT / "docs" / "performance.md"

TARGETS = {"classify_vs_sofia": 25, "reject_vs_sofia": 10, "udp_vs_macswap": 0.33, "tcp_vs_macswap": 0.15,
           "two_workers_vs_one": 1.8, "wire_vs_kamailio": 3}
PAIRS = {"classify_vs_sofia": "Parse and verdict, against sofia-sip's parse (per INVITE)",
         "reject_vs_sofia": "Frames in to 380 out, against that parse (per INVITE)",
         "udp_vs_macswap": "Ordinary SIP over UDP, against the forwarder (per frame)",
         "tcp_vs_macswap": "The same over TCP",
         "two_workers_vs_one": "The mix on two cores, against one (per frame)"}
TRAFFIC = {"mix": "The mix", "udp_vs_macswap": "Ordinary SIP, UDP", "tcp_vs_macswap": "Ordinary SIP, TCP",
           "registers": "Registrations, UDP", "reject_vs_sofia": "Emergency INVITEs that get a 380",
           "minimum_frames": "Minimum-size frames, not SIP"}
SCALES = {"mix": "The mix", "mix_10x_subscribers": "10 × subscribers", "mix_10x_connections": "10 × connections",
          "mix_10x_policy": "10 × policy"}
PERCENTILES = ["p50", "p90", "p99", "p99.9", "p99.99"]
LIMITS = {"loss": "loss", "device": "the device fell behind", "generator": "the generator", "search": "none was found"}


def table(head: list[str], rows: Iterable[list[str | float]]) -> str:
    def cell(value: str | float) -> str:
        return value if isinstance(value, str) else f"{value:,.0f}" if value >= 100 else f"{value:.3g}"

    lines = [head, ["---"] * len(head), *([cell(value) for value in row] for row in rows)]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def machine(summary: Figures) -> str:
    host, mix = summary["machine"], summary["in_memory"]["mix"]
    return (f"Measured on {host['cpus']} {'virtual ' * host['is_virtual']}cores ({host['cpu']}) under Linux "
            f"{host['kernel']}. The load average was {host['load_before']:.1f} at the start.\n"
            f"The policy has {mix['countries']:.0f} countries, {mix['numbers']:,.0f} numbers, {mix['patterns']:.0f} "
            f"patterns, {mix['partners']:.0f} partners and {mix['rules']:.0f} rules.\nThere are "
            f"{mix['subscribers']:,.0f} registered subscribers and {mix['connections']:,.0f} open TCP connections.\n"
            f"The frame pool takes {mix['whole_pool_bytes'] / 1e6:.0f} MB, on "
            f"{'huge' if mix['huge_pages'] else 'small'} pages.")


def pairs(summary: Figures) -> str:
    def row(key: str) -> list[str | float]:
        run = summary["in_memory"][key]
        if key in summary["not_measured"]:
            return [f"`{key}`", PAIRS[key], "", "", summary["not_measured"][key], "", TARGETS[key]]
        return [f"`{key}`", PAIRS[key], run["ns"], run["baseline_ns"], f"**{run['ratio']:.3g}**",
                f"{run['ratio_q1']:.3g} to {run['ratio_q3']:.3g}", TARGETS[key]]

    parse = summary["in_memory"]["classify_vs_sofia"]
    return (table(["Key", "What", "Ours, ns", "Baseline, ns", "Ratio", "Quartiles", "Target"], map(row, PAIRS))
            + f"\n\nThe INVITEs average {parse['message_bytes']:,.0f} bytes. libosip2 parses one in "
            f"{parse['osip_ns']:,.0f} ns, a ratio of {parse['osip_ratio']:.3g}.")


def allowances(runs: Figures) -> str:
    return table(["Key", "The target allows, ns", "Fetching alone, ns", "Ours, ns"],
                 ([f"`{key}`", runs[key]["baseline_ns"] / TARGETS[key], runs[key]["fetch_ns"], runs[key]["ns"]]
                  for key in ("reject_vs_sofia", "udp_vs_macswap", "tcp_vs_macswap")))


def rates(runs: Figures) -> str:
    return table(["Traffic", "Mean frame, bytes", "Million frames/s", "Gbit/s", "Share of the forwarder's rate"],
                 ([label, runs[key]["frame_bytes"], runs[key]["mpps"], runs[key]["gbps"],
                   "" if key == "reject_vs_sofia" else runs[key]["ratio"]] for key, label in TRAFFIC.items()))


def scale(runs: Figures) -> str:
    def row(label: str, key: str, unit: float = 1) -> list[str | float]:
        return [label, *(runs[each][key] / unit for each in SCALES)]

    return table(["", *SCALES.values()],
                 [row("Million frames/s", "mpps"), row("Gbit/s", "gbps"), row("Tables, MB", "table_bytes", 1e6),
                  row("Frame pool, MB", "pool_bytes", 1e6),
                  *(row(f"Alone, {each}, µs", f"alone_us_{each}") for each in PERCENTILES),
                  *(row(f"Full bursts, {each}, µs", f"burst_us_{each}") for each in ("p50", "p99", "p99.9"))])


def look_up(runs: Figures) -> str:
    return table(["Registrations", "Found, ns", "Absent, ns", "Memory, MB", "Bytes each"],
                 ([run["subscribers"], run["found_ns"], run["absent_ns"], run["table_bytes"] / 1e6,
                   run["table_bytes"] / run["subscribers"]] for run in (runs["look_up_200k"], runs["look_up_2m"])))


def on_wire(summary: Figures) -> str:
    if not (wire := summary["wire"]):
        return f"Not measured: {summary['not_measured']['wire_vs_kamailio']}."
    devices = {"sosgate": wire["sosgate"], f"Kamailio {wire['kamailio_version']}": wire["kamailio"]}
    text = table(["Device", "Messages/s", "Gbit/s", "p50, µs", "p99, µs", "p99.9, µs", "What stopped a higher rate"],
                 ([name, run["messages_per_second"], run["bytes"] * 8 / run["seconds"] / 1e9,
                   *(run[f"latency_us_{each}"] for each in ("p50", "p99", "p99.9")), LIMITS[run["limit"]]]
                  for name, run in devices.items()))
    text += f"\n\n`wire_vs_kamailio` is **{wire['ratio']:.3g}**; the target is {TARGETS['wire_vs_kamailio']}."
    if wire["sosgate"]["limit"] == "generator":
        text += " The generator is the limit for sosgate, so this is a lower bound."
    return text + f"\nThe host allowed Kamailio a socket buffer of {wire['socket_buffer_limit'] / 1e6:.2g} MB."


def soak(report: str) -> str:
    counts = {name: float(value) for name, value in map(str.split, report.splitlines())}

    def row(label: str, *names: str, unit: float = 1) -> list[str | float]:
        return [label, " / ".join(f"{counts[name] / unit:,.0f}" for name in names)]

    return table(["", "Count"], [
        row("Frames received / made", "sosgate_frames_received", "sosgate_frames_made"),
        row("Frames sent / absorbed / dropped", "sosgate_frames_sent", "sosgate_frames_absorbed",
            "sosgate_output_full"),
        row("Emergency calls / marked / redirected", "emergency_calls", "marked", "redirected"),
        row("Messages lost / wrong / unexpected", "lost", "wrong", "unexpected"),
        row("Buffers still out at the end", "buffers_in_use"),
        row("Resident kB halfway / at the end", "resident_bytes_halfway", "resident_bytes_at_end", unit=1000)])


def publish() -> None:
    summary = json.loads(SUMMARY.read_text())
    runs = summary["in_memory"]
    blocks = {"machine": machine(summary), "pairs": pairs(summary), "rates": rates(runs), "scale": scale(runs),
              "allowances": allowances(runs), "look-up": look_up(runs), "wire": on_wire(summary)}
    if SOAK.exists():
        blocks["soak"] = soak(SOAK.read_text())

    def fill(block: re.Match[str]) -> str:
        return f"<!-- figures: {block[1]} -->\n{blocks[block[1]]}\n<!-- end -->" if block[1] in blocks else block[0]

    PAGE.write_text(re.sub(r"<!-- figures: (\S+) -->.*?<!-- end -->", fill, PAGE.read_text(), flags=re.DOTALL))
    PAGE.with_suffix(".svg").write_text(chart.draw(summary["ratios"], TARGETS))


if __name__ == "__main__":
    publish()
