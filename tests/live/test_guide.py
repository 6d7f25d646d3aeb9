"""Follows docs/guide.md on a Kamailio P-CSCF's host: runs each code block in turn, and compares what it prints."""

import re
import shlex
import signal
from pathlib import Path

import sip
from chain import ANY_SERVICE_PORT, AT_HOME, GATEWAY_PORT, PCSCF, POLICE_PORT, ROAMER, SCSCF, Chain
from rig import wait_for
from sipp import Sipp

PAGE = Path(__file__).resolve().parents[2] / "docs/guide.md"
FIRST_ECSCF, SECOND_ECSCF = ("198.51.100.2", 7060), ("198.51.100.3", 7061)
UNLUCKY, UNLUCKY_NUMBER = "198.51.100.12", "+436640000012"
ABROAD = {"caller": "+436640000011", "cell": sip.IN_FRANCE}
PRIVATE_FOLDERS = ["/run", "/dev/shm"]
# What differs from run to run: dates and times, durations, and a policy's hash.
VARIABLE = r"\d{4}-\d\d-\d\d(?:[T ]\d\d:[\d:.]+Z?)?|\d\d:\d\d(?::\d\d)?|\b[\d.]+ (?:ms|s|min)\b|\b[0-9a-f]{16}\b"


def is_shown(shown, printed):
    """Whether the page shows this output. A line of three dots stands for any lines."""
    def lines(text):
        return [" ".join(re.sub(VARIABLE, "*", line).split()) + "\n" for line in text.splitlines() if line.strip()]
    pattern = "".join(r"(?:.*\n)*" if line == "...\n" else re.escape(line) for line in lines(shown))
    return re.fullmatch(pattern, "".join(lines(printed)))


class Reader:
    """Takes the page's blocks in their order. Each method is told how the next block starts."""

    def __init__(self, rig):
        self.host = rig.phone
        self.blocks = re.findall(r"^```(\w+)\n(.*?)^```$", PAGE.read_text(), re.MULTILINE | re.DOTALL)
        programs = rig.folder / "bin"
        programs.mkdir()
        # The one setting that the page lacks makes the kernel wait for a worker that a busy machine holds up.
        (rig.folder / "patient.toml").write_text("version = 1\nports.bypass_after_ms = 10_000\n")
        for name, script in {"sudo": 'exec "$@"', "sosgate": '[ "$1" != run ] || set -- "$@" --config patient.toml\n'
                             f'exec {shlex.quote(str(rig.binary))} "$@"'}.items():
            (programs / name).write_text(f"#!/bin/sh\n{script}\n")
            (programs / name).chmod(0o755)
        self.preamble = "PATH=$PWD/bin:$PATH\n"
        for folder in PRIVATE_FOLDERS:
            (rig.folder / f"private{folder}").mkdir(parents=True)
            self.preamble += f"mount --no-mtab --bind private{folder} {folder}\n"

    def take(self, language, start=""):
        found, text = self.blocks.pop(0)
        assert (found, text[:len(start)]) == (language, start)
        return text

    def take_output(self):
        return self.take("text") if self.blocks and self.blocks[0][0] == "text" else "..."

    def shell(self, commands):
        return "unshare", "--mount", "bash", "-eo", "pipefail", "-c", f"{self.preamble}exec 2>&1\n{commands}"

    def output_of(self, commands):
        process = self.host.spawn(*self.shell(commands))
        assert process.wait() == 0, process.stdout + process.stderr
        return process.stdout

    def run(self, start):
        commands, shown = self.take("sh", start), self.take_output()
        printed = self.output_of(commands)
        assert is_shown(shown, printed), f"{commands}{printed}"

    def watch(self, start):
        """Repeats commands that change nothing, until they print what the page shows."""
        commands, shown, printed = self.take("sh", start), self.take_output(), []
        try:
            wait_for(lambda: printed.append(self.output_of(commands)) or is_shown(shown, printed[-1]), commands)
        finally:
            print(*printed[-1:])

    def start(self, start):
        """Starts a command that goes on until Ctrl-C, and waits until it has printed what the page shows."""
        commands, shown = self.take("sh", start), self.take_output()
        process = self.host.spawn(*self.shell(f"exec {commands}"))
        try:
            process.wait_until(lambda: is_shown(f"{shown}\n...", process.stdout), commands)
        finally:
            print(process.stdout)
        return process

    def add_to_policy(self, start):
        with (self.host.folder / "policy.toml").open("a") as policy:
            policy.write(self.take("toml", start))


class Network(Chain):
    """The page's network before sosgate: a P-CSCF on a host with an eth0, an S-CSCF and two E-CSCFs."""

    def __init__(self, rig, scripts):
        self.rig, self.transport = rig, "udp"
        rig.bypass()
        rig.phone.ip("link set wire down", "link set wire name eth0 up",
                     *(f"address add {address}/24 dev eth0" for address in (AT_HOME, ROAMER, UNLUCKY)))
        rig.core.ip(f"address add {SECOND_ECSCF[0]}/24 dev wire")
        self.start_proxy(rig.phone, scripts / "pcscf.cfg", PCSCF[1])
        self.start_proxy(rig.core, scripts / "scscf.cfg", SCSCF[1])
        for address, port in (FIRST_ECSCF, SECOND_ECSCF):
            self.start_proxy(rig.core, scripts / "ecscf.cfg", port, "-A", f"LISTEN={address}:{port}")

    def register_phones(self):
        self.play(AT_HOME, "register")
        self.play(ROAMER, "register", **ABROAD)
        self.play(UNLUCKY, "register", caller=UNLUCKY_NUMBER)

    def fail(self, address, far_end, at, status, **keywords):
        """Places a call that the far end refuses, and for which the phone gets this status."""
        server = Sipp(self.rig.core, f"core_{far_end}", port=at)
        self.play(address, "redirected", edit=('response="380"', f'response="{status}"'), **keywords)
        server.finish()

    def calls_pass_unchanged(self):
        _, (invite, _, _) = self.play(AT_HOME, "call", "answer", GATEWAY_PORT, uri="tel:133")
        assert (invite.uri, invite["Resource-Priority"]) == ("tel:133", None)
        self.fail(ROAMER, "unknown", GATEWAY_PORT, 404, uri="tel:17", **ABROAD)

    def reach_the_police(self, uri):
        """Returns the address of the E-CSCF that the call has passed."""
        _, (invite, _, _) = self.play(AT_HOME, "call", "answer", POLICE_PORT, uri=uri)
        assert (invite.uri, invite["Resource-Priority"]) == (sip.POLICE, "esnet.1")
        address, port = re.search(r" ([\d.]+):(\d+)", invite["Via"]).groups()
        return address, int(port)


def test_the_guide_from_a_capture_to_the_callers_who_did_not_get_through(rig, examples):
    reader, network = Reader(rig), Network(rig, examples / "kamailio")
    reader.take("text", "phones")
    reader.take("sh", "./dev package")  # It changes the host, so ./dev debian13 is what tries it.
    reader.run("ip ")

    capture, pcap = reader.start("sudo tcpdump"), rig.folder / "calls.pcap"
    capture.wait_until(pcap.exists, "the capture has begun")
    network.register_phones()
    network.calls_pass_unchanged()
    wait_for(lambda: b"ACK tel:17" in pcap.read_bytes(), "the capture has the last message")
    capture.stop(signal.SIGINT)
    reader.run("sosgate survey")
    assert (rig.folder / "survey.html").exists()

    reader.add_to_policy("version")
    reader.run("sosgate check")
    node = reader.start("sudo sosgate run")
    network.calls_pass_unchanged()
    reader.watch("sudo sosgate ctl status")
    reader.watch("sudo jq")

    reader.run("sudo sosgate ctl mode enforce")
    assert network.reach_the_police("tel:133") == FIRST_ECSCF
    network.play(ROAMER, "redirected", uri="tel:17", **ABROAD)
    reader.watch("sudo jq")

    reader.add_to_policy("[[routes]]")
    reader.run("sudo sosgate ctl reload")
    reader.watch("sudo sosgate ctl status")
    network.fail(AT_HOME, "fail", POLICE_PORT, 380, uri="tel:133")
    assert network.reach_the_police(sip.POLICE) == SECOND_ECSCF
    reader.watch("sudo jq")

    network.fail(UNLUCKY, "fail", ANY_SERVICE_PORT, 380, uri="tel:144", caller=UNLUCKY_NUMBER)
    network.fail(UNLUCKY, "fail", ANY_SERVICE_PORT, 500, uri="urn:service:sos.ambulance", caller=UNLUCKY_NUMBER)
    reader.watch("sudo sosgate report")
    reader.run("sudo sosgate report")
    assert UNLUCKY_NUMBER in (rig.folder / "call-back.csv").read_text()

    reader.run("sudo sosgate ctl drain")
    assert node.stop(signal.SIGINT) == 0
    reader.run("sudo sosgate detach")
    assert reader.blocks == []
    assert "clsact" not in rig.phone.run("tc", "qdisc") and "sosgate0" not in rig.phone.ip("link")
    assert [path for path in (rig.folder / "private").rglob("*") if not path.is_dir()] == []
    network.calls_pass_unchanged()
