"""The two ends of a trunk in a storm, each on the kernel's TCP.

trunk_ends.py core CONGESTION_CONTROL                   rings for each INVITE
trunk_ends.py pcscf CONGESTION_CONTROL ROAMERS SECONDS  sends the storm, and prints what was served as JSON
"""

import contextlib
import json
import re
import select
import socket
import statistics
import sys
import time
from collections.abc import Iterator

PCSCF, CORE = "198.51.100.1", "198.51.100.2"
PORT = 6060
TCP_CONGESTION = 13
EMERGENCY_RATE, ORDINARY_RATE = 2000, 200  # Requests a second.
CALM = 1.0  # Seconds of ordinary traffic before the storm.
PATIENCE = 20  # Seconds after it, for the requests that are still on their way.
POLICY = """version = 1
[network]
plmns = ["232-01"]
placement = "mw"
pcscf_uri = "sip:term@pcscf.operator.example;lr"
ecscf_uri = "sip:ecscf.operator.example;lr"
"""
# The number and the network of the cell.
ORDINARY, AT_HOME, ROAMER = ("+436640000002", "23201"), ("133", "23201"), ("17", "20801")
SDP = "v=0\r\no=- 1 1 IN IP4 192.0.2.1\r\ns=-\r\nc=IN IP4 192.0.2.1\r\nt=0 0\r\nm=audio 40000 RTP/AVP 96\r\n" + "".join(
    f"a=rtpmap:{kind} AMR-WB/16000/1\r\na=fmtp:{kind} mode-change-capability=2;max-red=220\r\n"
    for kind in range(96, 106))
HEAD = re.compile(rb"(.*?\r\n(?:Content-Length|l): *(\d+)\r\n(?:[^\r]+\r\n)*?\r\n)", re.DOTALL)
COPIED = re.compile(rb"(?m)^(?:Via|From|f|To|t|Call-ID|i|CSeq):.*\n")
CALL = re.compile(rb"\n(?:Call-ID|i): ?storm-(\d+)")
TO = re.compile(rb"\n(?:To|t): ?([^\r]*)")


def request(method: str, index: int, kind: tuple[str, str], to: str = "") -> bytes:
    number, network = kind
    user = f"sip:+43664{index:07}@ims.mnc001.mcc232.3gppnetwork.org"
    offer = (f"Contact: <sip:+43664{index:07}@192.0.2.1:{1024 + index}>\r\nP-Asserted-Identity: <{user}>\r\n"
             f"P-Access-Network-Info: 3GPP-E-UTRAN-FDD;utran-cell-id-3gpp={network}00a10b2c3d4\r\n"
             f"Supported: 100rel, timer, precondition\r\nContent-Type: application/sdp\r\n"
             f"Content-Length: {len(SDP)}\r\n\r\n{SDP}") if method == "INVITE" else "Content-Length: 0\r\n\r\n"
    return (f"{method} tel:{number} SIP/2.0\r\nVia: SIP/2.0/TCP {PCSCF};branch=z9hG4bK-proxy-{index}\r\n"
            f"Via: SIP/2.0/TCP 192.0.2.1:{1024 + index};branch=z9hG4bK-{index}\r\nMax-Forwards: 69\r\n"
            f"From: <{user}>;tag={index}\r\nTo: {to or f'<tel:{number}>'}\r\nCall-ID: storm-{index}\r\n"
            f"CSeq: 1 {method}\r\n{offer}").encode()


class End:
    """Never waits for the socket: what it cannot take yet stays here, as in a proxy's own queue."""

    def __init__(self, connected: socket.socket) -> None:
        connected.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        connected.setblocking(False)
        self.socket, self.unsent, self.unread, self.is_open = connected, bytearray(), b"", True

    def exchange(self, timeout: float) -> Iterator[bytes]:
        """Sends what it can, and yields the head of each message that has arrived."""
        if self.unsent:
            with contextlib.suppress(BlockingIOError):
                del self.unsent[:self.socket.send(self.unsent)]
        if select.select([self.socket], [self.socket] if self.unsent else [], [], timeout)[0]:
            data = self.socket.recv(1 << 20)
            self.is_open = bool(data)
            self.unread += data
        at = 0
        while (head := HEAD.match(self.unread, at)) and head.end() + int(head[2]) <= len(self.unread):
            at = head.end() + int(head[2])
            yield head[1]
        self.unread = self.unread[at:]


def serve(listener: socket.socket) -> None:
    listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    listener.bind((CORE, PORT))
    listener.listen()
    print("ready", flush=True)
    end, deadline = End(listener.accept()[0]), time.monotonic() + 10 * PATIENCE
    with contextlib.suppress(ConnectionError):
        while end.is_open and time.monotonic() < deadline:
            for head in end.exchange(1):
                if head.startswith(b"INVITE "):
                    copied = TO.sub(rb"\g<0>;tag=core", b"".join(COPIED.findall(head)))
                    end.unsent += b"SIP/2.0 180 Ringing\r\n" + copied + b"Content-Length: 0\r\n\r\n"


def schedule(roamers: int, seconds: float) -> list[tuple[float, tuple[str, str]]]:
    """When each request is due. The storm begins at 0."""
    return sorted([(index / ORDINARY_RATE - CALM, ORDINARY) for index in range(int((CALM + seconds) * ORDINARY_RATE))]
                  + [(index / EMERGENCY_RATE, ROAMER if index * roamers % 100 < roamers else AT_HOME)
                     for index in range(int(seconds * EMERGENCY_RATE))])


def call(end: End, roamers: int, seconds: float) -> dict[str, float]:
    due = schedule(roamers, seconds)
    answered: dict[int, float] = {}
    sent = redirected = 0
    began = time.monotonic() + CALM
    while len(answered) < len(due) and end.is_open and (now := time.monotonic() - began) < seconds + PATIENCE:
        while sent < len(due) and due[sent][0] <= now:
            end.unsent += request("INVITE", sent, due[sent][1])
            sent += 1
        for head in end.exchange(0.001):
            index = int(CALL.findall(head)[0])
            answered[index] = time.monotonic() - began
            if head.startswith(b"SIP/2.0 380 "):
                redirected += 1
                end.unsent += request("ACK", index, ROAMER, TO.findall(head)[0].decode())
    in_storm = [(at, answered.get(index, seconds + PATIENCE), kind) for index, (at, kind) in enumerate(due) if at >= 0]
    waits = statistics.quantiles([1000 * (done - at) for at, done, kind in in_storm if kind == ORDINARY], n=100)
    return {"served": sum(done <= seconds for _, done, _ in in_storm), "unanswered": len(due) - len(answered),
            "roamers": sum(kind == ROAMER for _, kind in due), "redirected": redirected,
            "ordinary_ms_p50": waits[49], "ordinary_ms_p99": waits[98]}


def main() -> None:
    with socket.socket() as trunk:
        trunk.settimeout(PATIENCE)
        trunk.setsockopt(socket.IPPROTO_TCP, TCP_CONGESTION, sys.argv[2].encode())
        if sys.argv[1] == "core":
            serve(trunk)
        else:
            trunk.connect((CORE, PORT))
            print(json.dumps(call(End(trunk), int(sys.argv[3]), float(sys.argv[4]))))


if __name__ == "__main__":
    main()
