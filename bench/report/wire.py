"""Finds the highest loss-free rate of sosgate and of Kamailio between two veth pairs, on one core each."""

import contextlib
import json
import os
import signal
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import kamailio

TRAFFIC = ["--tcp", "0", "--ipv6", "100", "--abroad", "100", "--emergency", "5"]
TRIAL_SECONDS = 1.5
FIRST_RATE = 16_000
LOWEST_RATE = 1_000
MOST_STEPS = 10
PRECISION = 1.07

# The generator's frames go from 02:...:01 to 02:...:02 on the access side, and the other way on the core side.
SIDES = {"access": ("02:00:00:00:00:01", "02:00:00:00:00:02"), "core": ("02:00:00:00:00:02", "02:00:00:00:00:01")}
PROXY_NETWORK = f"""address add 2001:db8::1/64 dev core nodad
neighbour add 2001:db8::2 lladdr {SIDES["core"][0]} dev core
neighbour add fe80::1 lladdr {SIDES["access"][0]} dev access
route add 2001:db8:1::/48 via fe80::1 dev access
"""
# `ip netns exec` gives a command its own mounts, so a device's sockets and ledger end with it.
PRIVATELY = ["sh", "-c", 'mount -t tmpfs none /run && mount -t tmpfs none /dev/shm && exec "$@"', "sh"]

Figures = dict[str, Any]


class NotMeasured(Exception):
    """Says why there is no figure."""


def run(*command: str | Path, stdin: str = "") -> str:
    done = subprocess.run(command, input=stdin, capture_output=True, text=True, timeout=60)
    if done.returncode != 0:
        raise NotMeasured(f"{' '.join(map(str, command))} failed: {done.stderr.strip()}")
    return done.stdout


class Bench:
    """A generator and a device, each with a network namespace and a CPU of its own."""

    def __init__(self, build: Path, cleanup: contextlib.ExitStack) -> None:
        self.build = build
        self.folder = build / "bench"
        self.trials = 0
        names = [f"sosgate-bench-{os.getpid()}-{role}" for role in ("load", "device")]
        for name in names:
            run("ip", "netns", "add", name)
            cleanup.callback(run, "ip", "netns", "delete", name)
        self.load, self.device = (["taskset", "-c", str(cpu), "ip", "netns", "exec", name]
                                  for cpu, name in zip(sorted(os.sched_getaffinity(0))[-2:], names))
        run(*self.device, "ip", "link", "set", "lo", "up")
        one_queue = ["numrxqueues", "1", "numtxqueues", "1"]
        for port, (outer, inner) in SIDES.items():
            run(*self.load, "ip", "link", "add", port, "address", outer, *one_queue, "type", "veth",
                "peer", "name", port, "address", inner, *one_queue, "netns", names[1])
            for end in (self.load, self.device):
                run(*end, "ethtool", "-K", port, *"tx off rx off tso off gso off gro off".split())
                run(*end, "ip", "link", "set", port, "addrgenmode", "none")
                run(*end, "ip", "link", "set", port, "up")

    @contextlib.contextmanager
    def running(self, name: str, *command: str | Path) -> Iterator[None]:
        with (self.folder / f"{name}.log").open("w") as log:
            process = subprocess.Popen([*self.device, *PRIVATELY, *command], stdin=subprocess.DEVNULL, stdout=log,
                                       stderr=log, start_new_session=True)
        try:
            yield
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGTERM)
            try:
                process.wait(20)
            except subprocess.TimeoutExpired:
                os.killpg(process.pid, signal.SIGKILL)

    def wait_until_ready(self, name: str) -> None:
        log = self.folder / f"{name}.log"
        for _ in range(300):
            if "ready" in log.read_text() or run(*self.device, "ss", "-Hlnu", "sport = :5060"):
                return
            time.sleep(0.1)
        raise NotMeasured(f"{name} did not start; see {log}")

    def trial(self, rate: int, options: list[str]) -> Figures:
        """The generator's report. Its "limit" says why the rate was not held, or is None."""
        self.trials += 1
        done = subprocess.run([*self.load, self.build / "sosgate-load", "--access", "access", "--core", "core",
                               "--json", f"--rate={rate}", f"--seconds={TRIAL_SECONDS}", f"--seed={self.trials}",
                               *TRAFFIC, *options], capture_output=True, text=True, timeout=60)
        report: Figures = json.loads(done.stdout or "{}")
        if not report or report["wrong"]:
            raise NotMeasured(done.stderr.strip())
        report["limit"] = None
        if report["lost"] or report["unexpected"]:
            report["limit"] = "loss"
        elif report["messages_per_second"] < 0.98 * rate:
            report["limit"] = "device" if report["stalled_seconds"] > 0.02 * TRIAL_SECONDS else "generator"
        print(f"  {rate:>9,} messages/s: {'limited by ' + report['limit'] if report['limit'] else 'held'}",
              file=sys.stderr)
        return report

    def highest_rate(self, name: str, options: list[str]) -> Figures:
        """Doubles the rate and then bisects. A rate gets a second try, because any hiccup of the host fails one."""
        print(f"{name} on veth:", file=sys.stderr)
        self.wait_until_ready(name)
        best: Figures = {}
        held, failed, rate, limit = 0, 0, FIRST_RATE, "search"
        for _ in range(MOST_STEPS):
            report = self.trial(rate, options)
            report = self.trial(rate, options) if report["limit"] else report
            if report["limit"]:
                failed, limit = rate, report["limit"]
            else:
                held, best = rate, report
            rate = (held + failed) // 2 if failed else rate * 2
            if rate < LOWEST_RATE or (failed and failed < held * PRECISION):
                break
        if not best:
            raise NotMeasured(f"{name} held no rate down to {failed} messages a second; the limit was: {limit}")
        return best | {"limit": limit}


def measure(build: Path) -> Figures:
    if os.geteuid() != 0:
        raise NotMeasured("network namespaces need root")
    if len(os.sched_getaffinity(0)) < 2:
        raise NotMeasured("it needs two CPUs")
    with contextlib.ExitStack() as cleanup:
        bench = Bench(build, cleanup)
        policy, routing = bench.folder / "policy.toml", bench.folder / "kamailio.cfg"
        policy.write_text(run(build / "sosgate-load", "--print-policy"))
        routing.write_text(kamailio.configuration(policy.read_text()))
        with bench.running("sosgate", build / "sosgate", "run", "--access", "access", "--core", "core",
                           "--policy", policy):
            ours = bench.highest_rate("sosgate", [])
        run(*bench.device, "ip", "-batch", "-", stdin=PROXY_NETWORK)
        with bench.running("kamailio", "/usr/sbin/kamailio", "-DD", "-M", "64", "-Y", "/run", "-f", routing):
            theirs = bench.highest_rate("kamailio", ["--proxy"])
    return {"sosgate": ours, "kamailio": theirs, "ratio": ours["messages_per_second"] / theirs["messages_per_second"],
            "kamailio_version": run("/usr/sbin/kamailio", "-v").split()[2],
            "socket_buffer_limit": int(Path("/proc/sys/net/core/rmem_max").read_text())}
