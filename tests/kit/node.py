"""Runs `sosgate run` without privileges, on ports that read captures once and then stay silent."""

import contextlib
import http.client
import json
import re
import socket
import tempfile
from pathlib import Path

import pcap
import sip
from frames import Ip, ethernet
from rig import Process, wait_for

PHONE, CORE = "198.51.100.1", "198.51.100.2"
SMALL_TABLES = "[limits]\nregistrations = 5000\ncalls = 2000\nconnections = 1000\n"


def udp_frame(payload, source, destination, port=5060):
    return ethernet(Ip(source, destination).udp(payload, (port, port)))


def write_capture(path, frames):
    path.write_bytes(pcap.classic(enumerate(frames)))
    return path


def invite(uri, call_id, **details):
    return sip.request("INVITE", uri, call_id, f"{PHONE}:5060", **details)


def registration(address, path, expires=3600, user="+436640000001", parameters=""):
    """A REGISTER from this address, and its 200."""
    request = sip.request("REGISTER", f"sip:{sip.DOMAIN}", f"r-{address}", sip.host_port(address, 5060), user=user)
    request = request.but(To=f"<sip:{user}@{sip.DOMAIN}>", Contact=request["Contact"].replace(">", parameters + ">"))
    contact = f"{request['Contact']};expires={expires}"
    return request.but(Contact=contact), request.response(200, Contact=contact, Path=f"<{path}>")


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


class Node:
    """A process that has said that it is ready."""

    def __init__(self, process):
        self.process = process
        said = process.wait_until(lambda: re.match(r"sosgate ready: .*metrics (\S+), control (.+)\n", process.stdout),
                                  "sosgate is ready")
        self.address, self.socket = said.groups()

    def connect(self):
        made = socket.socket(socket.AF_UNIX)
        made.settimeout(15)
        made.connect(self.socket)
        return made

    def ask(self, method, route, body=None):
        """The status and the JSON that the control socket answers."""
        with contextlib.closing(http.client.HTTPConnection("localhost")) as connection:
            connection.sock = self.connect()
            connection.request(method, f"/v1/{route}", body)
            response = connection.getresponse()
            return response.status, json.load(response)

    def status(self):
        return self.ask("GET", "status")[1]

    def registrations(self, address):
        return self.ask("GET", f"registrations/{address}")[1]["registrations"]

    def get(self, path):
        with contextlib.closing(http.client.HTTPConnection(self.address, timeout=15)) as connection:
            connection.request("GET", path)
            response = connection.getresponse()
            return response.status, response.read().decode()

    def metric(self, name, **labels):
        """The sum of the series that have these labels, of which there must be one."""
        series = re.findall(rf"^sosgate_{name}({{.*}})? (\S+)$", self.get("/metrics")[1], re.MULTILINE)
        values = [float(value) for has, value in series if all(f'{key}="{labels[key]}"' in has for key in labels)]
        assert values, f"no series {name} {labels}"
        return sum(values)

    def await_metric(self, name, value, **labels):
        wait_for(lambda: self.metric(name, **labels) == value, f"{name} {labels} to be {value}")

    def await_log(self, text):
        self.process.wait_until(lambda: text in self.process.stderr, f"the log says {text}")


class Nodes:
    """Starts programs in a folder. They end with `cleanup`."""

    def __init__(self, binary, folder, cleanup):
        self.binary, self.folder, self.cleanup = binary, folder, cleanup
        # A socket's path must be short, which pytest's folders need not be.
        self.sockets = Path(cleanup.enter_context(tempfile.TemporaryDirectory(prefix="sosgate-")))
        self.policy = folder / "policy.toml"
        self.policy.write_text(sip.policy())

    def spawn(self, *command):
        process = Process(command, self.folder, Path(command[0]).name)
        self.cleanup.callback(process.kill)
        return process

    def command(self, *flags, name="a", config="", sends=(), answers=(), tables=SMALL_TABLES):
        """`sends` come from the phone and `answers` from the core, each a message or (the phone's address, message).

        With a third member, that is the UDP port of both ends.
        """
        def port(number, messages, order):
            pairs = (each if isinstance(each, tuple) else (PHONE, each) for each in messages)
            frames = [udp_frame(bytes(message), *(phone, "2001:db8::2" if ":" in phone else CORE)[::order], *rest)
                      for phone, message, *rest in pairs]
            capture = write_capture(self.folder / f"{name}-in{number}.pcap", frames)
            return f"net_pcap{number},rx_pcap={capture.name},tx_pcap={name}-out{number}.pcap"

        (self.folder / f"{name}.toml").write_text(f"""version = 1
policy = "policy.toml"
state_dir = "{name}-state"
ports = {{ access = "{port(0, sends, 1)}", core = "{port(1, answers, -1)}" }}
metrics.listen = "127.0.0.1:0"
control.socket = "{self.sockets / name}"
{config}
{tables}""")
        return [self.binary, "run", "--config", f"{name}.toml", *flags]

    def start(self, *flags, under=(), **details):
        node = Node(self.spawn(*under, *self.command(*flags, **details)))
        # The connection store is in shared memory, and outlives a process that is killed.
        for store in re.findall(r"/dev/shm/sosgate-\S+", Path(f"/proc/{node.process.popen.pid}/maps").read_text()):
            self.cleanup.callback(Path(store).unlink, missing_ok=True)
        return node
