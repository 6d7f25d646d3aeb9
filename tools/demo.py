"""Usage: demo.py SOSGATE POLICY FOLDER. Replays calls behind a P-CSCF and a failover, and reports on a made-up day."""

import random
import struct
import subprocess
import sys
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from ipaddress import ip_address
from pathlib import Path

Endpoint = tuple[str, int]
Record = tuple[float, bytes]

HOME = "ims.mnc001.mcc232.3gppnetwork.org"
PCSCF: Endpoint = ("198.51.100.1", 6100)
SCSCF: Endpoint = ("198.51.100.2", 6060)
HANDSETS = ["Maker-A Phone-7/14.2", "Maker-A Phone-9/16.0", "Maker-B Flip/3.1"]
AUSTRIA, GERMANY, ITALY, SWITZERLAND = "23201", "26201", "22201", "22801"
FRAGMENT_SIZE = 1480
MIDNIGHT = 1_799_971_200

CALLS = [  # The Call-ID, the digits, the cell's network, and the story.
    ("ordinary", "+4315550123", AUSTRIA, "calls a friend"),
    ("133-at-home", "133", AUSTRIA, "dials the police at home, as a normal call"),
    ("roamer", "117", SWITZERLAND, "dials the police in Switzerland, as a normal call"),
]
DAY = [  # How many calls, what they ask for, the cell's network, and the core's final response.
    (600, "+4315550123", AUSTRIA, "200 OK"),
    (150, "urn:service:sos", AUSTRIA, "200 OK"),
    (45, "133", AUSTRIA, "200 OK"),
    (25, "144", AUSTRIA, "200 OK"),
    (21, "110", GERMANY, "404 Not Found"),
    (13, "117", SWITZERLAND, "404 Not Found"),
    (6, "1414", SWITZERLAND, "484 Address Incomplete"),
    (9, "118", ITALY, "404 Not Found"),
    (7, "163", SWITZERLAND, "404 Not Found"),
    (30, "1450", AUSTRIA, "200 OK"),
]


@dataclass
class Call:
    """One call as the P-CSCF passes it on."""
    call_id: str
    dialled: str
    network: str
    subscriber: int
    tracking_area: str = "1A2B"
    has_sim: bool = True

    def dialog(self, cseq: str, to_tag: str = "") -> list[str]:
        branch = f"z9hG4bK-{self.call_id}-{cseq.split()[0]}"
        return [f"Via: SIP/2.0/UDP {PCSCF[0]}:{PCSCF[1]};branch={branch}-p",
                f"Via: SIP/2.0/UDP {self.phone};branch={branch}", f"From: {self.identity};tag=1",
                f"To: <{self.uri}>{to_tag}", f"Call-ID: {self.call_id}", f"CSeq: {cseq}"]

    @property
    def phone(self) -> str:
        return f"[2001:db8::{self.subscriber:x}]:6200"

    @property
    def identity(self) -> str:
        return f"<sip:+43664555{self.subscriber:04}@{HOME}>" if self.has_sim else "<sip:anonymous@anonymous.invalid>"

    @property
    def uri(self) -> str:
        return self.dialled if self.dialled.startswith("urn:") else f"tel:{self.dialled};phone-context={HOME}"

    def invite(self) -> bytes:
        codecs = range(96, 110)
        sdp = "\r\n".join([
            "v=0", "o=- 1 1 IN IP4 198.51.100.9", "s=-", "c=IN IP4 198.51.100.9", "t=0 0",
            f"m=audio 40000 RTP/AVP {' '.join(map(str, codecs))}",
            *(f"a=rtpmap:{codec} AMR-WB/16000/1\r\na=fmtp:{codec} octet-align=1; max-red=0" for codec in codecs), ""])
        registered = [f"Route: <sip:orig@{SCSCF[0]}:{SCSCF[1]};lr>", f"P-Asserted-Identity: {self.identity}"]
        cell = f"{self.network}{self.tracking_area}0000C{self.subscriber % 7}D"
        return message([f"INVITE {self.uri} SIP/2.0", *self.dialog("1 INVITE"), "Max-Forwards: 69",
                        *registered * self.has_sim, f"Record-Route: <sip:{PCSCF[0]}:{PCSCF[1]};lr>",
                        f'Contact: <sip:{self.phone}>;+sip.instance="<urn:gsma:imei:00000000-{self.subscriber:06}-0>"',
                        f"P-Access-Network-Info: 3GPP-E-UTRAN-FDD;utran-cell-id-3gpp={cell}",
                        f"User-Agent: {HANDSETS[self.subscriber % len(HANDSETS)]}",
                        "Content-Type: application/sdp"], sdp)

    def request(self, method: str, cseq: int) -> bytes:
        return message([f"{method} {self.uri} SIP/2.0", *self.dialog(f"{cseq} {method}", ";tag=2")])

    def response(self, status: str, cseq: str = "1 INVITE") -> bytes:
        return message([f"SIP/2.0 {status}", *self.dialog(cseq, "" if status == "100 Trying" else ";tag=2")])

    def flow(self, final: str) -> Iterator[Record]:
        """Its messages, each with the seconds since the first."""
        yield from [(0, self.invite()), (0.004, self.response("100 Trying"))]
        if final == "200 OK":
            yield from [(0.9, self.response("180 Ringing")), (3.2, self.response(final)),
                        (3.26, self.request("ACK", 1)), (75, self.request("BYE", 2)),
                        (75.05, self.response(final, "2 BYE"))]
        elif final == "487 Request Terminated":
            waited = 12 + self.subscriber % 20
            yield from [(waited, message([f"CANCEL {self.uri} SIP/2.0", *self.dialog("1 CANCEL")])),
                        (waited + 0.01, self.response(final))]
        else:
            yield from [(0.131, self.response(final)), (0.133, self.request("ACK", 1))]


def message(head: list[str], body: str = "") -> bytes:
    return "\r\n".join([*head, f"Content-Length: {len(body)}", "", body]).encode()


def fragments(text: bytes) -> Iterator[bytes]:
    """The frames of a message. Like a real INVITE, ours does not fit one."""
    source, destination = (SCSCF, PCSCF) if text.startswith(b"SIP/") else (PCSCF, SCSCF)
    datagram = struct.pack("!HHHH", source[1], destination[1], 8 + len(text), 0) + text
    addresses = ip_address(source[0]).packed + ip_address(destination[0]).packed
    for offset in range(0, len(datagram), FRAGMENT_SIZE):
        data = datagram[offset:offset + FRAGMENT_SIZE]
        more = 0x2000 if offset + len(data) < len(datagram) else 0
        fields = struct.pack("!HHHHBB", 0x4500, 20 + len(data), zlib.crc32(text) & 0xFFFF, more + offset // 8, 64, 17)
        checksum = -int.from_bytes(fields + addresses, "big") % 0xFFFF
        yield bytes.fromhex("020000000001 020000000002 0800") + fields + checksum.to_bytes(2, "big") + addresses + data


def write_capture(path: Path, messages: list[Record]) -> None:
    with path.open("wb") as file:
        file.write(struct.pack("<IHHQII", 0xA1B2C3D4, 2, 4, 0, 65535, 1))
        for time, text in sorted(messages):
            seconds, microseconds = divmod(round(time * 1e6), 10**6)
            for frame in fragments(text):
                file.write(struct.pack("<IIII", MIDNIGHT + seconds, microseconds, len(frame), len(frame)) + frame)


def first_fragments(path: Path) -> Iterator[tuple[bool, str]]:
    """Whether each datagram goes to the S-CSCF, and the text that it starts with."""
    with path.open("rb") as file:
        file.seek(24)
        while header := file.read(16):
            frame = file.read(int.from_bytes(header[8:12], sys.byteorder))
            if int.from_bytes(frame[20:22], "big") & 0x1FFF == 0:
                yield frame[30:34] == ip_address(SCSCF[0]).packed, frame[42:].decode()


def run(*command: str | Path) -> str:
    print("\n$", *command)
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True).stdout


def replay_three_calls(program: str, policy: str, folder: Path) -> None:
    print(f"\nAn Austrian operator has sosgate between its P-CSCF (port {PCSCF[1]}) and its S-CSCF (port {SCSCF[1]}).")
    invites: list[Record] = []
    for subscriber, (call_id, digits, network, story) in enumerate(CALLS, 1):
        invite = Call(call_id, digits, network, subscriber).invite()
        (folder / f"{call_id}.sip").write_bytes(invite)
        invites.append((subscriber, invite))
        print(f"  Subscriber {subscriber} {story}.")
    write_capture(folder / "in.pcap", invites)
    print(run(program, "replay", folder / "in.pcap", "--policy", policy, "--write", folder / "out.pcap"))

    sent = list(first_fragments(folder / "out.pcap"))
    print("The S-CSCF gets:")
    print(*(f"  {line}" for to_core, text in sent if to_core for line in text.splitlines()
            if line.startswith(("INVITE", "Resource-Priority", "Route: <sip:ecscf"))), sep="\n")
    print("\nThe roamer gets this through the P-CSCF, and redials as an emergency call:")
    print(*(f"  {line}" for to_core, text in sent if not to_core for line in text.splitlines()), sep="\n")
    print(f"\nTo see why: {program} classify --policy {policy} {folder / 'roamer.sip'}")


def fail_over(program: str, policy: str, folder: Path) -> None:
    print("\nThe first E-CSCF dies. Three subscribers dial 133 and hear nothing, and a fourth dials a little later.")
    messages: list[Record] = []
    for subscriber in 1, 2, 3:
        first = Call(f"caller-{subscriber}", "133", AUSTRIA, subscriber)
        redial = Call(f"redial-{subscriber}", "urn:service:sos.police", AUSTRIA, subscriber)
        # What the S-CSCF and the phone do once sosgate has sent its CANCEL and its 380.
        flow = [(0, first.invite()), (0.004, first.response("100 Trying")),
                (10.004, first.response("200 OK", "1 CANCEL")), (10.005, first.response("487 Request Terminated")),
                *((10.5 + offset, text) for offset, text in redial.flow("200 OK"))]
        messages += [(subscriber / 10 + offset, text) for offset, text in flow]
    messages += [(15 + offset, text) for offset, text in Call("caller-4", "133", AUSTRIA, 4).flow("200 OK")]
    write_capture(folder / "failover.pcap", messages)
    report = run(program, "replay", folder / "failover.pcap", "--policy", policy)
    print(*(line for line in report.splitlines() if "urn:" in line or "route" in line or "380" in line), sep="\n")
    print("After 10 s each got a 380, and its redial took the second E-CSCF. The fourth went straight there.")


def survey_a_day(program: str, policy: str, folder: Path) -> None:
    chance = random.Random(112)
    messages: list[Record] = []
    for subscriber, (_, dialled, network, final) in enumerate(row for row in DAY for _ in range(row[0])):
        start = chance.triangular(0, 23.9, 16) * 3600
        flow = Call(f"day-{subscriber}", dialled, network, subscriber).flow(final)
        messages += [(start + offset, text) for offset, text in flow]
    write_capture(folder / "day.pcap", messages)
    print("\nA survey of a made-up day on that wire, captured without sosgate:")
    report = run(program, "survey", folder / "day.pcap", "--policy", policy, "--html", folder / "survey.html")
    print(*report.split("\n\n")[:2], sep="\n\n")
    print(f"\nOpen {folder / 'survey.html'} for the charts and each call's ladder diagram.")


def report_a_night(program: str, policy: str, folder: Path) -> None:
    chance = random.Random(112)
    messages: list[Record] = []
    for subscriber in range(1, 241):
        start, area = chance.uniform(0, 6 * 3600), chance.choice(["1A2B", "1A2B", "1A2C", "2F00"])
        for attempt in range(chance.choice([1, 2, 4])):
            is_silent = area == "2F00" and 2 * 3600 < start < 3.5 * 3600
            has_sim = subscriber % 4 != 0
            call = Call(f"night-{subscriber}-{attempt}", "urn:service:sos", AUSTRIA, subscriber, area, has_sim)
            flow = call.flow("487 Request Terminated" if is_silent else "200 OK")
            messages += [(start + offset, text) for offset, text in flow]
            start += chance.uniform(60, 900)
            if not is_silent:
                break
    write_capture(folder / "night.pcap", messages)
    print("\nThe morning after a made-up night, in which one area's callers heard only silence:")
    report = run(program, "report", folder / "night.pcap", "--policy", policy, "--html", folder / "report.html")
    print(*report.split("\n\n")[:3], sep="\n\n")
    print(f"\nOpen {folder / 'report.html'} for the chart and the figures by area, number and handset.")


if __name__ == "__main__":
    if len(sys.argv) != 4:
        sys.exit(__doc__)
    Path(sys.argv[3]).mkdir(parents=True, exist_ok=True)
    replay_three_calls(sys.argv[1], sys.argv[2], Path(sys.argv[3]))
    fail_over(sys.argv[1], sys.argv[2], Path(sys.argv[3]))
    survey_a_day(sys.argv[1], sys.argv[2], Path(sys.argv[3]))
    report_a_night(sys.argv[1], sys.argv[2], Path(sys.argv[3]))
