"""Finds the highest loss-free rate of sosgate and of Kamailio between two veth pairs, on one core each.

Kamailio runs one stateless process with the same numbers and patterns, answers 380, forwards the rest and logs nothing.
Its configuration is left in build/bench/. A rate is held if 98% of it is sent with no loss and no wrong outcome.
"""

import contextlib
import json
import subprocess
import sys
import time
from pathlib import Path

import kamailio
from namespaces import SIDES, Namespaces
from parts import Failed, Figures, Setting, run

ORDINARY, EMERGENCIES = ["--tcp", "0", "--ipv6", "100", "--abroad", "100"], ["--emergency", "5"]
# Kamailio keeps no state here, so it can neither serve an emergency registration nor follow a call.
BEHIND = ["--placement", "mw", "--emergency-registrations", "0"]
TRIAL_SECONDS = 1.5
FIRST_RATE = 16_000
LOWEST_RATE = 1_000
MOST_STEPS = 10
PRECISION = 1.07

KAMAILIO = ["/usr/sbin/kamailio", "-DD", "-M", "64", "-Y", "/run", "-f"]
PROXY_NETWORK = f"""address add 2001:db8::1/64 dev core nodad
neighbour add 2001:db8::2 lladdr {SIDES["core"][0]} dev core
neighbour add fe80::1 lladdr {SIDES["access"][0]} dev access
route add 2001:db8:1::/48 via fe80::1 dev access
route add 2001:db8:2::/48 via fe80::1 dev access
"""


class Search:
    def __init__(self, setting: Setting, namespaces: Namespaces) -> None:
        self.setting = setting
        self.namespaces = namespaces
        self.trials = 0

    def trial(self, rate: int, options: list[str]) -> Figures:
        """The generator's report. Its "limit" says why the rate was not held, or is None."""
        self.trials += 1
        done = subprocess.run([*self.namespaces.load, self.setting.build / "sosgate-load", "--access", "access",
                               "--core", "core", "--json", f"--rate={rate}", f"--seconds={TRIAL_SECONDS}",
                               f"--seed={self.trials}", *ORDINARY, *EMERGENCIES, *options],
                              capture_output=True, text=True, timeout=60)
        report: Figures = json.loads(done.stdout or "{}")
        if not report or report["wrong"]:
            raise Failed(done.stderr.strip())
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
        print(f"  {name}:", file=sys.stderr)
        self.namespaces.wait_until_ready(name)
        time.sleep(0 if self.setting.is_quick else 3)  # sosgate forwards before it has faulted its tables in.
        best: Figures = {}
        held, failed, rate, limit = 0, 0, FIRST_RATE, "search"
        if self.setting.is_quick:
            return self.trial(2 * LOWEST_RATE, [*options, "--timeout=20"]) | {"limit": limit}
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
            raise Failed(f"{name} held no rate down to {failed} messages a second; the limit was: {limit}")
        return best | {"limit": limit}


def write_policies(setting: Setting, placement: list[str], suffix: str) -> tuple[Path, Path]:
    """sosgate's, and Kamailio's."""
    policy, routing = setting.folder / f"policy-{suffix}.toml", setting.folder / f"kamailio-{suffix}.cfg"
    policy.write_text(run(setting.build / "sosgate-load", "--print-policy", *placement))
    routing.write_text(kamailio.configuration(policy.read_text()))
    return policy, routing


def measure(setting: Setting, is_behind: bool) -> Figures:
    placement, suffix = (BEHIND, "mw") if is_behind else ([], "gm")
    with contextlib.ExitStack() as cleanup:
        namespaces = Namespaces(setting, cleanup)
        search = Search(setting, namespaces)
        policy, routing = write_policies(setting, placement, suffix)
        with namespaces.running("sosgate", setting.build / "sosgate", "run", "--access", "access", "--core", "core",
                                "--policy", policy):
            ours = search.highest_rate("sosgate", placement)
        run(*namespaces.device, setting.build / "sosgate", "detach")
        run(*namespaces.device, "ip", "-batch", "-", stdin=PROXY_NETWORK)
        with namespaces.running("kamailio", *KAMAILIO, routing):
            theirs = search.highest_rate("kamailio", ["--proxy", *placement, *["--lasting-calls=0"] * is_behind])
    return {"sosgate": ours, "kamailio": theirs, "ratio": ours["messages_per_second"] / theirs["messages_per_second"],
            "kamailio_version": run("/usr/sbin/kamailio", "-v").split()[2],
            "socket_buffer_limit": int(Path("/proc/sys/net/core/rmem_max").read_text())}
