"""A generator and a device between two veth pairs, each with a network namespace and a CPU of its own."""

import contextlib
import os
import signal
import subprocess
import time
from collections.abc import Iterator
from pathlib import Path

from parts import Failed, Setting, Unavailable, run

# The generator's frames go from 02:...:01 to 02:...:02 on the access side, and the other way on the core side.
SIDES = {"access": ("02:00:00:00:00:01", "02:00:00:00:00:02"), "core": ("02:00:00:00:00:02", "02:00:00:00:00:01")}
NO_OFFLOADS = "tx off rx off tso off gso off gro off".split()
# `ip netns exec` gives a command its own mounts, so a device's sockets and connection store end with it. The shell
# then says that it is there and waits for a line, so that the time of the device's exec is known.
PRIVATELY = ["sh", "-c", 'mount -t tmpfs none /run && mount -t tmpfs none /dev/shm && echo && read -r _ && '
             'exec "$@" >&2', "sh"]


class Namespaces:
    def __init__(self, setting: Setting, cleanup: contextlib.ExitStack) -> None:
        if os.geteuid() != 0:
            raise Unavailable("network namespaces need root")
        if len(os.sched_getaffinity(0)) < 2:
            raise Unavailable("it needs two CPUs")
        self.folder = setting.folder
        self.names = [f"sosgate-bench-{os.getpid()}-{role}" for role in ("load", "device")]
        self.cpus = sorted(os.sched_getaffinity(0))[-2:]
        for name in self.names:
            run("ip", "netns", "add", name)
            cleanup.callback(run, "ip", "netns", "delete", name)
        self.load, self.device = (["taskset", "-c", str(cpu), "ip", "netns", "exec", name]
                                  for cpu, name in zip(self.cpus, self.names))
        run(*self.device, "ip", "link", "set", "lo", "up")
        one_queue = ["numrxqueues", "1", "numtxqueues", "1"]
        for port, (outer, inner) in SIDES.items():
            run(*self.load, "ip", "link", "add", port, "address", outer, *one_queue, "type", "veth",
                "peer", "name", port, "address", inner, *one_queue, "netns", self.names[1])
            for end in (self.load, self.device):
                run(*end, "ethtool", "-K", port, *NO_OFFLOADS)
                run(*end, "ip", "link", "set", port, "addrgenmode", "none")
                run(*end, "ip", "link", "set", port, "up")

    def log_of(self, name: str) -> Path:
        return self.folder / f"{name}.log"

    @contextlib.contextmanager
    def running(self, name: str, *command: str | Path, pinned: bool = True) -> Iterator[float]:
        """Runs the device, and yields the monotonic time of its exec."""
        prefix = self.device if pinned else ["ip", "netns", "exec", self.names[1]]
        with self.log_of(name).open("w") as log:
            process = subprocess.Popen([*prefix, *PRIVATELY, *command], stdin=subprocess.PIPE, stdout=subprocess.PIPE,
                                       stderr=log, bufsize=0, start_new_session=True)
        assert process.stdin and process.stdout
        try:
            if not process.stdout.readline():
                raise Failed(f"{name} got no mounts of its own; see {self.log_of(name)}")
            started = time.monotonic()
            process.stdin.write(b"\n")
            yield started
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGTERM)
            try:
                process.communicate(timeout=60)
            except subprocess.TimeoutExpired:
                os.killpg(process.pid, signal.SIGKILL)

    def wait_until_ready(self, name: str) -> None:
        for _ in range(600):
            if "ready" in self.log_of(name).read_text() or run(*self.device, "ss", "-Hlnu", "sport = :5060"):
                return
            time.sleep(0.1)
        raise Failed(f"{name} did not start; see {self.log_of(name)}")
