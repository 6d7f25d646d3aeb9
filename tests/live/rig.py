"""A phone and a core in network namespaces of their own, with `sosgate run` in a third between them."""

import contextlib
import ctypes
import os
import signal
import socket
import subprocess
import sys
import time
import uuid
from pathlib import Path

import sip

CLONE_NEWNET = 0x40000000
DELAY_LINE = Path(__file__).resolve().parent / "../../bench/report/delay_line.py"
PATIENCE = 60  # Seconds. Only a failing test waits this long.
NEAR, FAR = {4: "198.51.100.", 6: "2001:db8::"}, {4: "203.0.113.", 6: "2001:db8:1::"}  # Where addresses start.
# Small tables start sooner, and the default control socket is the whole machine's.
CONFIG = """version = 1
control = { socket = "off" }
metrics = { listen = "off" }
limits = { registrations = 10_000, calls = 20_000, connections = 10_000 }
"""


def wait_for(condition, what):
    """Returns the first true value of condition()."""
    deadline = time.monotonic() + PATIENCE
    while not (value := condition()):
        assert time.monotonic() < deadline, f"timed out waiting for {what}"
        time.sleep(0.01)
    return value


class Process:
    """A program in the background, whose output goes to files."""

    def __init__(self, command, folder, name):
        self.name = name
        self.paths = [folder / f"{name}-{uuid.uuid4().hex[:6]}.{suffix}" for suffix in ("out", "err")]
        with self.paths[0].open("w") as out, self.paths[1].open("w") as err:
            self.popen = subprocess.Popen(list(map(str, command)), stdin=subprocess.DEVNULL, stdout=out, stderr=err,
                                          cwd=folder, start_new_session=True)

    @property
    def stdout(self):
        return self.paths[0].read_text(errors="replace")

    @property
    def stderr(self):
        return self.paths[1].read_text(errors="replace")

    def wait_until(self, condition, what):
        def holds():
            has_ended = self.popen.poll() is not None
            value = condition()
            assert value or not has_ended, f"{self.name} ended before {what}:\n{self.stderr}"
            return value
        return wait_for(holds, what)

    def wait(self):
        return self.popen.wait(PATIENCE)

    def stop(self, how=signal.SIGTERM):
        """Signals the program and its children, and returns its exit status."""
        if self.popen.poll() is None:
            os.killpg(self.popen.pid, how)
        return self.wait()

    def kill(self):
        return self.stop(signal.SIGKILL)


class Namespace:
    def __init__(self, name, folder, cleanup):
        self.name, self.folder, self.cleanup = name, folder, cleanup
        self.addresses = {}  # By IP version.
        subprocess.run(["ip", "netns", "add", name], check=True)
        cleanup.callback(subprocess.run, ["ip", "netns", "delete", name], check=True)
        self.ip("link set lo up")

    @contextlib.contextmanager
    def entered(self):
        """Moves this thread into the namespace. Sockets and processes that it makes there stay there."""
        setns = ctypes.CDLL(None).setns
        with open("/proc/thread-self/ns/net") as home, open(f"/run/netns/{self.name}") as target:
            assert setns(target.fileno(), CLONE_NEWNET) == 0
            try:
                yield
            finally:
                assert setns(home.fileno(), CLONE_NEWNET) == 0

    def run(self, *command, stdin=""):
        with self.entered():
            done = subprocess.run(list(map(str, command)), input=stdin, capture_output=True, text=True,
                                  timeout=PATIENCE)
        assert done.returncode == 0, f"{command}: {done.stderr}"
        return done.stdout

    def ip(self, *commands):
        return self.run("ip", "-batch", "-", stdin="\n".join(commands) + "\n")

    def sysctl(self, name, value):
        with self.entered():
            Path("/proc/sys", *name.split(".")).write_text(str(value))

    def spawn(self, *command):
        """Starts a program, which is killed at the end of the test if it still runs."""
        with self.entered():
            process = Process(command, self.folder, Path(command[0]).name)
        self.cleanup.callback(process.kill)
        return process

    def socket(self, kind, version=4, port=0):
        with self.entered():
            made = socket.socket(socket.AF_INET if version == 4 else socket.AF_INET6, kind)
        self.cleanup.enter_context(made)
        made.settimeout(PATIENCE)
        made.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        made.bind((self.addresses[version], port))
        return made

    def is_listening(self, port):
        return bool(self.run("ss", "-Hlntu", f"sport = :{port}"))

    def plug(self, interface, number, network=NEAR):
        """Makes this a host with the addresses that end in `number`."""
        self.addresses = {version: f"{start}{number}" for version, start in network.items()}
        self.ip(f"link set {interface} up", f"address add {self.addresses[4]}/24 dev {interface}",
                f"address add {self.addresses[6]}/64 dev {interface} nodad")


class Rig:
    """phone [wire] -- [access] gate [core] -- [wire] core. Whatever is made through it ends with `cleanup`."""

    def __init__(self, binary, folder, cleanup):
        self.binary, self.folder = binary, folder
        self.prefix = f"sosgate-{uuid.uuid4().hex[:8]}"
        self.phone, self.gate, self.core = (Namespace(f"{self.prefix}-{role}", folder, cleanup)
                                            for role in ("phone", "gate", "core"))
        self.stores = set()
        cleanup.callback(lambda: [path.unlink(missing_ok=True) for path in self.stores])
        self.gate.sysctl("net.ipv6.conf.default.disable_ipv6", 1)
        for number, (host, port) in enumerate([(self.phone, "access"), (self.core, "core")], start=1):
            self.gate.ip(f"link add {port} numrxqueues 1 numtxqueues 1 type veth peer name wire numrxqueues 1 "
                         f"numtxqueues 1 netns {host.name}", f"link set {port} up")
            host.plug("wire", number)

    def lengthen(self, side, round_trip_ms):
        """Puts a delay line between sosgate and the host on its "access" or "core" side."""
        # Its packet sockets see a frame as the stack left it, so the stack must finish its checksums and segments.
        (self.phone if side == "access" else self.core).run("ethtool", "-K", "wire", "tx", "off")
        self.gate.ip(f"link set {side} down", f"link set {side} name far up",
                     f"link add {side} up numrxqueues 1 numtxqueues 1 type veth peer name near numrxqueues 1 "
                     "numtxqueues 1", "link set near up")
        self.gate.run("ethtool", "-K", side, "tx", "off")
        line = self.gate.spawn(sys.executable, DELAY_LINE, "near", "far", round_trip_ms)
        line.wait_until(lambda: line.stdout, "the delay line is ready")

    def add_router(self):
        """Makes the core's namespace a router, which it returns, with a new core behind it."""
        router, self.core = self.core, Namespace(f"{self.prefix}-beyond", self.folder, self.core.cleanup)
        router.sysctl("net.ipv4.ip_forward", 1)
        router.sysctl("net.ipv6.conf.all.forwarding", 1)
        for host in (router, self.core):
            host.sysctl("net.ipv6.conf.default.accept_dad", 0)
        router.sysctl("net.ipv6.conf.wire.accept_dad", 0)
        router.ip(f"link add beyond type veth peer name wire netns {self.core.name}")
        self.phone.ip(*(f"route add default via {address}" for address in router.addresses.values()))
        router.plug("beyond", 1, FAR)
        self.core.plug("wire", 2, FAR)
        self.core.ip(*(f"route add default via {address}" for address in router.addresses.values()))
        return router

    def on_phone(self, interface="wire"):
        """The keywords that make start() serve the phone's namespace, as the host of a P-CSCF."""
        addresses = (word for address in self.core.addresses.values() for word in ("--core-address", address))
        return {"host": self.phone, "ports": ("--on", interface, *addresses)}

    def launch(self, *flags, wrapper=(), host=None, hurried=False):
        """Unless it is `hurried`, as by default, the kernel waits for a worker that a busy machine holds up."""
        (self.folder / "rig.toml").write_text(CONFIG + "ports.bypass_after_ms = 10_000\n" * (not hurried))
        config = [] if "--config" in flags else ["--config", "rig.toml"]
        return (host or self.gate).spawn(*wrapper, self.binary, "run", *config, *flags)

    def start(self, *flags, policy=sip.untimed(), ports=("--access", "access", "--core", "core"), **details):
        """Starts `sosgate run` and waits until it forwards. The policy's text goes to policy.toml in the folder."""
        (self.folder / "policy.toml").write_text(policy)
        process = self.launch(*ports, "--policy", "policy.toml", *flags, **details)
        process.wait_until(lambda: "ready" in process.stdout, "sosgate is ready")
        # The store of edited TCP connections is in shared memory, and outlives a process that is killed.
        mapped = Path(f"/proc/{process.popen.pid}/maps").read_text().split()
        self.stores |= {Path(word) for word in mapped if word.startswith("/dev/shm/sosgate-")}
        return process

    def bypass(self):
        """Joins the two wires, as a bypass switch does. sosgate must not be running."""
        self.gate.run(self.binary, "detach")
        self.gate.ip("link add bypass up type bridge", "link set access master bypass", "link set core master bypass")

    def end_bypass(self):
        self.gate.ip("link delete bypass")

    def udp_pair(self, version=4):
        """The phone's and the core's sockets on port 5060, each connected to the other."""
        phone, core = (host.socket(socket.SOCK_DGRAM, version, 5060) for host in (self.phone, self.core))
        phone.connect(core.getsockname())
        core.connect(phone.getsockname())
        return Peer(phone), Peer(core)

    def tcp_pair(self, version=4, options=(), phone_port=0, phone_options=()):
        """The two ends of a connection to the core's port 5060, both with these (level, option, value)."""
        phone = self.phone.socket(socket.SOCK_STREAM, version, phone_port)
        with self.core.socket(socket.SOCK_STREAM, version, 5060) as listener:
            for option in options:
                phone.setsockopt(*option)
                listener.setsockopt(*option)
            for option in phone_options:
                phone.setsockopt(*option)
            listener.listen()
            phone.connect(listener.getsockname())
            core = self.core.cleanup.enter_context(listener.accept()[0])
        core.settimeout(PATIENCE)
        return Peer(phone), Peer(core)


class Peer:
    """A connected socket that speaks SIP."""

    def __init__(self, connected):
        self.socket = connected
        self.transport = "TCP" if connected.type == socket.SOCK_STREAM else "UDP"
        self.sent_by = sip.host_port(*connected.getsockname()[:2])
        self.unread = b""

    def request(self, method, uri, call_id, **details):
        return sip.request(method, uri, call_id, self.sent_by, self.transport, **details)

    def send(self, message):
        self.socket.sendall(bytes(message))
        return message

    def receive(self):
        while not (messages := sip.split_stream(self.unread)[0]):
            data = self.socket.recv(65536)
            assert data, "the connection was closed"
            self.unread += data
        self.unread = self.unread[len(messages[0]):]
        return sip.Message.parse(messages[0])
