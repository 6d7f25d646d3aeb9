"""Usage: live_demo.py SOSGATE EXAMPLES. Runs sosgate on a Kamailio P-CSCF's host, and kills it between calls."""

import contextlib
import ctypes
import os
import re
import shlex
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

PHONE, PCSCF, SCSCF = ("198.51.100.11", 5060), ("198.51.100.1", 6100), ("198.51.100.2", 6060)
CALLER = "<sip:+436640000001@ims.mnc001.mcc232.3gppnetwork.org>"
AUSTRIA, FRANCE = "23201", "20801"
CLONE_NEWNET = 0x40000000


def ip(commands: str) -> None:
    subprocess.run(["ip", "-batch", "-"], input=commands, text=True, check=True)


def enter_new_namespace() -> None:
    """It has no name, so it ends with this process and its children."""
    if ctypes.CDLL(None).unshare(CLONE_NEWNET) != 0:
        sys.exit("The live demo makes network namespaces; run it as root.")


def udp_socket(address: tuple[str, int]) -> socket.socket:
    made = socket.socket(type=socket.SOCK_DGRAM)
    made.bind(address)
    made.settimeout(30)
    return made


def make_network() -> tuple[socket.socket, socket.socket]:
    """Returns the phone's and the core's sockets. This process stays on the P-CSCF's host, with the phone."""
    enter_new_namespace()
    with open("/proc/self/ns/net") as of_core:
        ip("link add eth0 up type veth peer name far\n" f"address add {SCSCF[0]}/24 dev eth0")
        core = udp_socket(SCSCF)
        enter_new_namespace()
        subprocess.run(["nsenter", f"--net=/proc/{os.getpid()}/fd/{of_core.fileno()}", "ip", "link", "set", "far",
                        "netns", str(os.getpid())], check=True)
    ip("link set lo up\nlink set far name eth0 up\n" + "".join(f"address add {host}/24 dev eth0\n"
                                                               for host, _ in (PCSCF, PHONE)))
    return udp_socket(PHONE), core


@contextlib.contextmanager
def running(*command: str | Path) -> Iterator[subprocess.Popen[str]]:
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True,
                          start_new_session=True) as process:
        try:
            yield process
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


def lines_of(message: str, *names: str) -> list[str]:
    return [line for line in message.split("\r\n") if line.startswith(names)]


class Calls:
    def __init__(self, phone: socket.socket, core: socket.socket) -> None:
        self.phone, self.core, self.count = phone, core, 0

    def send(self, method: str, uri: str, network: str) -> None:
        self.count += 1
        self.phone.sendto("\r\n".join([
            f"{method} {uri} SIP/2.0", f"Via: SIP/2.0/UDP {PHONE[0]};branch=z9hG4bK{self.count}", "Max-Forwards: 70",
            f"From: {CALLER};tag=1", f"To: {CALLER if method == 'REGISTER' else f'<{uri}>'}",
            f"Call-ID: demo-{self.count}", f"CSeq: 1 {method}", f"Contact: <sip:{PHONE[0]}>;expires=600",
            f"P-Access-Network-Info: 3GPP-E-UTRAN-FDD;utran-cell-id-3gpp={network}1A2B0000C0D", "Content-Length: 0",
            "", ""]).encode(), PCSCF)

    def next_of_this_call(self, end: socket.socket) -> str:
        messages = (end.recv(9999).decode() for _ in range(100))
        return next(each for each in messages
                    if f"Call-ID: demo-{self.count}\r" in each and not each.startswith("SIP/2.0 100"))

    def answer(self) -> str:
        """Returns the request as the core got it."""
        request = self.next_of_this_call(self.core)
        copied = lines_of(request, "Via", "From", "To", "Call-ID", "CSeq", "Contact", "Path")
        self.core.sendto("\r\n".join(["SIP/2.0 200 OK", *(line + ";tag=2" * line.startswith("To") for line in copied),
                                      f"Service-Route: <sip:{SCSCF[0]}:{SCSCF[1]};lr>", "Content-Length: 0", "",
                                      ""]).encode(), PCSCF)
        self.next_of_this_call(self.phone)
        return request

    def dial_at_home(self) -> None:
        self.send("INVITE", "sip:133@operator.example;user=phone", AUSTRIA)
        print("The subscriber dials 133 at home. The S-CSCF gets:",
              *lines_of(self.answer(), "INVITE", "Resource-Priority"), sep="\n  ")

    def dial_abroad(self) -> None:
        self.send("INVITE", "sip:17@operator.example;user=phone", FRANCE)
        print("The subscriber dials 17 in France. The phone gets:",
              *lines_of(self.next_of_this_call(self.phone), "SIP/2.0", "Contact"), sep="\n  ")


def show(program: str, examples: Path, folder: Path) -> None:
    calls = Calls(*make_network())
    run = [program, "run", "--on", "eth0", "--core-address", SCSCF[0], "--policy", str(examples / "policy.toml")]
    control = ["--control", str(folder / "control")]

    @contextlib.contextmanager
    def sosgate() -> Iterator[subprocess.Popen[str]]:
        print("\n$", shlex.join(run))
        with running(*run, *control, "--state-dir", folder) as process:
            for line in process.stdout or []:
                print(line.rstrip().partition(", policy")[0], flush=True)
                if line.startswith("sosgate ready"):
                    break
            else:
                sys.exit(1)
            yield process

    print("\nA Kamailio P-CSCF runs in a network namespace, and reaches the S-CSCF by its only interface.")
    with running("/usr/sbin/kamailio", "-DD", "-f", examples / "pcscf.cfg", "-Y", folder):
        for _ in range(300):
            time.sleep(0.1)
            if subprocess.check_output(["ss", "-Hlnt", f"sport = :{PCSCF[1]}"]):
                break
        with sosgate():
            calls.send("REGISTER", "sip:operator.example", AUSTRIA)
            calls.answer()
            calls.dial_at_home()
            calls.dial_abroad()
        print("\n$ kill -9 sosgate")
        calls.dial_at_home()
        with sosgate() as process:
            calls.dial_at_home()
            status = subprocess.check_output([program, "ctl", *control, "status"], text=True)
            unread = sum(map(int, re.findall(r'"bypassed":(\d+)', status)))
            print(f"While sosgate was away, the kernel forwarded {unread} frames unread, and counted them.")
            process.terminate()
            process.wait()
    print(f"\n$ {program} detach", flush=True)
    subprocess.run([program, "detach"], check=True)


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory(prefix="sosgate-") as temporary:
        show(sys.argv[1], Path(sys.argv[2]), Path(temporary))
