"""Measures the whole machine's CPU time for a message at 20,000 a second, less that of a Linux bridge.

The generator polls without rest, so of its CPU only the time inside its sends counts: there the device's kernel takes
each frame in. Of the other CPUs, all counts that is not idle. The devices take turns, and each figure is the median.
"""

import contextlib
import json
import os
import statistics
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path

import wire
from namespaces import SIDES, Namespaces
from parts import Failed, Figures, Setting, run

RATE = 20_000
TRAFFIC = [*wire.ORDINARY, *wire.BEHIND, "--lasting-calls=0"]
CORE = "2001:db8::/64"


def busy_seconds(but_cpu: int) -> float:
    """Of the other CPUs, from some time. The kernel times idleness exactly, and only samples the rest."""
    rows = [line.split() for line in Path("/proc/stat").read_text().splitlines()]
    others = [row for row in rows if row[0].startswith("cpu") and row[0] not in ("cpu", f"cpu{but_cpu}")]
    return sum(time.monotonic() - (int(row[4]) + int(row[5])) / os.sysconf("SC_CLK_TCK") for row in others)


class Devices:
    """Each yields the generator's further options."""

    def __init__(self, setting: Setting, namespaces: Namespaces) -> None:
        self.setting, self.namespaces = setting, namespaces
        self.policy, self.routing = wire.write_policies(setting, wire.BEHIND, "mw")

    def ip(self, *commands: str) -> None:
        run(*self.namespaces.device, "ip", "-batch", "-", stdin="\n".join(commands) + "\n")

    @contextlib.contextmanager
    def bridge(self) -> Iterator[list[str]]:
        """Its ports give up the addresses that the generator sends to, and no firewall sees its frames."""
        self.ip("link add bridge up type bridge mcast_snooping 0", *(
            f"link set {port} address 02:00:00:00:01:0{number} master bridge" for number, port in enumerate(SIDES)))
        run(*self.namespaces.device, "sysctl", "--ignore", "net.bridge.bridge-nf-call-ip6tables=0")
        yield ["--emergency", "0"]  # It could not answer them.
        self.ip("link delete bridge", *(f"link set {port} address {inner}" for port, (_, inner) in SIDES.items()))

    @contextlib.contextmanager
    def sosgate(self, *ports: str) -> Iterator[list[str]]:
        program = self.setting.build / "sosgate"
        with self.namespaces.running("sosgate", program, "run", "--policy", self.policy,
                                     *(ports or ("--access", "access", "--core", "core"))):
            self.namespaces.wait_until_ready("sosgate")
            time.sleep(0 if self.setting.is_quick else 5)  # It forwards before it has faulted its tables in.
            yield wire.EMERGENCIES
        run(*self.namespaces.device, program, "detach")

    @contextlib.contextmanager
    def sosgate_on(self) -> Iterator[list[str]]:
        """The bridge stands in for the host's own stack."""
        with self.bridge(), self.sosgate("--on", "core", "--core-address", CORE) as options:
            yield options

    @contextlib.contextmanager
    def kamailio(self) -> Iterator[list[str]]:
        self.ip(wire.PROXY_NETWORK)
        with self.namespaces.running("kamailio", *wire.KAMAILIO, self.routing):
            self.namespaces.wait_until_ready("kamailio")
            yield ["--proxy", *wire.EMERGENCIES]
        self.ip(*wire.PROXY_NETWORK.replace(" add ", " delete ").replace(" nodad", "").splitlines()[::-1])


def trial(setting: Setting, namespaces: Namespaces, options: list[str]) -> Figures:
    rate, seconds = (2_000, 0.5) if setting.is_quick else (RATE, 10)
    before = busy_seconds(namespaces.cpus[0])
    time.sleep(seconds / 5)
    began = busy_seconds(namespaces.cpus[0])
    done = subprocess.run([*namespaces.load, setting.build / "sosgate-load", "--access=access", "--core=core", "--json",
                           f"--rate={rate}", f"--seconds={seconds}", "--timeout=20", *TRAFFIC, *options],
                          capture_output=True, text=True, timeout=120)
    busy = busy_seconds(namespaces.cpus[0]) - began
    if done.returncode != 0:
        raise Failed(done.stderr.strip())
    report: Figures = json.loads(done.stdout)
    if not setting.is_quick and (report["lost"] or report["messages_per_second"] < 0.98 * rate):
        raise Failed(f"{report['lost']} messages were lost, at {report['messages_per_second']:.0f} a second")
    return report | {"us": 1e6 * busy / report["messages"] + report["sending_us_per_message"],
                     "idle_percent": max(0, 100 * (began - before) / (seconds / 5))}


def measure(setting: Setting) -> Figures:
    with contextlib.ExitStack() as cleanup:
        namespaces = Namespaces(setting, cleanup)
        devices = Devices(setting, namespaces)
        trials: dict[str, list[Figures]] = {name: [] for name in ("bridge", "sosgate", "sosgate_on", "kamailio")}
        for _ in range(1 if setting.is_quick else 5):
            for name, done in trials.items():
                with getattr(devices, name)() as options:
                    done.append(trial(setting, namespaces, options))
                print(f"  {name}: {done[-1]['us']:.2f} µs", file=sys.stderr)
    medians = {name: {key: statistics.median(each[key] for each in done)
                      for key in ("us", "idle_percent", "latency_us_p50", "latency_us_p99")}
               for name, done in trials.items()}
    added = {name: each["us"] - medians["bridge"]["us"] for name, each in medians.items()}
    return medians | {"ratio": added["kamailio"] / added["sosgate"],
                      "on_ratio": added["kamailio"] / added["sosgate_on"]}
