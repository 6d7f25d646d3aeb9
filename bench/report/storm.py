"""Counts the requests that a long trunk between two kernel stacks serves in a storm, enforcing and observing."""

import contextlib
import itertools
import json
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path

import trunk_ends
from namespaces import NO_OFFLOADS, Namespaces
from parts import Failed, Figures, Setting, Unavailable, run

HERE = Path(__file__).parent
SECONDS = 6
CASES = [dict(zip(("round_trip_ms", "congestion_control", "side", "roamers"), each))
         for each in itertools.product((20, 50), ("bbr", "cubic"), ("core", "access"), (50, 100))]


@contextlib.contextmanager
def in_background(prefix: list[str], script: str, *arguments: str) -> Iterator[None]:
    with subprocess.Popen([*prefix, sys.executable, HERE / script, *arguments], stdout=subprocess.PIPE) as process:
        try:
            assert process.stdout
            if not process.stdout.readline():
                raise Failed(f"{script} did not start")
            yield
        finally:
            process.kill()


def add_host(namespaces: Namespaces, side: str, is_far: bool, cleanup: contextlib.ExitStack) -> list[str]:
    """A host on this side of the device, at once or behind the interface `far`. Returns what runs a command there."""
    name = f"{namespaces.names[0]}-{side}"
    run("ip", "netns", "add", name)
    cleanup.callback(run, "ip", "netns", "delete", name)
    host = [*namespaces.load[:-1], name]
    if is_far:
        run(*namespaces.load, "ip", "link", "add", "far", "up", "type", "veth", "peer", "name", side, "netns", name)
    else:
        run(*namespaces.load, "ip", "link", "set", side, "netns", name)
    run(*host, "ethtool", "-K", side, *NO_OFFLOADS)
    address = trunk_ends.PCSCF if side == "access" else trunk_ends.CORE
    run(*host, "ip", "-batch", "-", stdin=f"link set {side} gso_max_segs 1 up\naddress add {address}/24 dev {side}\n")
    return host


def storm(setting: Setting, case: Figures, *flags: str) -> Figures:
    with contextlib.ExitStack() as cleanup:
        namespaces = Namespaces(setting, cleanup)
        pcscf, core = (add_host(namespaces, side, side == case["side"], cleanup) for side in ("access", "core"))
        policy = setting.folder / "policy-storm.toml"
        policy.write_text(trunk_ends.POLICY)
        cleanup.enter_context(namespaces.running("sosgate", setting.build / "sosgate", "run", "--access", "access",
                                                 "--core", "core", "--policy", policy, *flags))
        namespaces.wait_until_ready("sosgate")
        time.sleep(0 if setting.is_quick else 2)  # It forwards before it has faulted its tables in.
        cleanup.enter_context(
            in_background(namespaces.load, "delay_line.py", case["side"], "far", str(case["round_trip_ms"])))
        cleanup.enter_context(in_background(core, "trunk_ends.py", "core", case["congestion_control"]))
        output = run(*pcscf, sys.executable, HERE / "trunk_ends.py", "pcscf", case["congestion_control"],
                     str(case["roamers"]), str(0.5 if setting.is_quick else SECONDS))
    result: Figures = json.loads(output)
    return result


def measure(setting: Setting) -> Figures:
    available = Path("/proc/sys/net/ipv4/tcp_available_congestion_control").read_text().split()
    if missing := {case["congestion_control"] for case in CASES} - set(available):
        raise Unavailable(f"the kernel has not loaded the congestion control {', '.join(map(str, missing))}")
    runs: list[Figures] = []
    for case in CASES[:1 if setting.is_quick else None]:
        enforce, observe = storm(setting, case), storm(setting, case, "--observe")
        if enforce["unanswered"] or enforce["redirected"] != enforce["roamers"]:
            raise Failed(f"with {case}, not every request had its answer: {enforce}")
        runs.append(case | {"enforce": enforce, "observe": observe,
                            "ratio": enforce["served"] / max(observe["served"], 1)})
        print(f"  {case}: {runs[-1]['ratio']:.3f}, ordinary p99 {enforce['ordinary_ms_p99']:.0f} ms against "
              f"{observe['ordinary_ms_p99']:.0f}", file=sys.stderr)
    return {"runs": runs, "ratio": min(float(each["ratio"]) for each in runs)} | {
        f"{mode}_ordinary_ms_p99": max(float(each[mode]["ordinary_ms_p99"]) for each in runs)
        for mode in ("enforce", "observe")}
