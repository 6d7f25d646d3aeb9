"""Usage: demo.py SOSGATE POLICY FOLDER. Captures three calls, replays them, and shows what left the pipeline."""

import struct
import subprocess
import sys
from collections.abc import Iterator
from ipaddress import ip_address
from pathlib import Path

HOME = "ims.mnc001.mcc262.3gppnetwork.org"
CORE = "198.51.100.1"
PORT = 5060
FRAGMENT_SIZE = 1480
CALLS = [  # The Call-ID, the digits, the cell's network, and the story.
    ("ordinary", "+4930555012", "26201", "calls a friend"),
    ("112-at-home", "112", "26201", "dials 112 at home, in Germany"),
    ("roamer", "17", "20801", "dials the police in France, as a normal call"),
]


def invite(phone: str, call_id: str, digits: str, network: str) -> bytes:
    codecs = range(96, 110)
    body = ["v=0", f"o=- 1 1 IN IP4 {phone}", "s=-", f"c=IN IP4 {phone}", "t=0 0",
            f"m=audio 40000 RTP/AVP {' '.join(map(str, codecs))}",
            *(f"a=rtpmap:{codec} AMR-WB/16000/1\r\na=fmtp:{codec} octet-align=1; max-red=0" for codec in codecs), ""]
    sdp = "\r\n".join(body)
    identity = f"<sip:+49155501{phone[-2:]}@{HOME}>"
    head = [f"INVITE tel:{digits};phone-context={HOME} SIP/2.0",
            f"Via: SIP/2.0/UDP {phone}:{PORT};branch=z9hG4bK-{call_id}",
            "Max-Forwards: 70", f"Route: <sip:{CORE};lr>", f"From: {identity};tag=1", f"To: <tel:{digits}>",
            f"Call-ID: {call_id}", "CSeq: 1 INVITE", f"Contact: <sip:{phone}:{PORT}>;+g.3gpp.mid-call",
            f"P-Preferred-Identity: {identity}", "Supported: 100rel, precondition, timer",
            f"P-Access-Network-Info: 3GPP-E-UTRAN-FDD;utran-cell-id-3gpp={network}1A2B0000C3D",
            "Content-Type: application/sdp", f"Content-Length: {len(sdp)}"]
    return ("\r\n".join(head) + "\r\n\r\n" + sdp).encode()


def fragments(phone: str, message: bytes) -> Iterator[bytes]:
    """Like a real INVITE, this one does not fit a packet."""
    datagram = struct.pack("!HHHH", PORT, PORT, 8 + len(message), 0) + message
    addresses = ip_address(phone).packed + ip_address(CORE).packed
    for offset in range(0, len(datagram), FRAGMENT_SIZE):
        data = datagram[offset:offset + FRAGMENT_SIZE]
        more = 0x2000 if offset + len(data) < len(datagram) else 0
        fields = struct.pack("!HHHHBB", 0x4500, 20 + len(data), 1, more + offset // 8, 64, 17)
        checksum = -int.from_bytes(fields + addresses, "big") % 0xFFFF
        yield bytes.fromhex("020000000001 020000000002 0800") + fields + checksum.to_bytes(2, "big") + addresses + data


def write_capture(path: Path, frames: list[bytes]) -> None:
    with path.open("wb") as file:
        file.write(struct.pack("<IHHQII", 0xA1B2C3D4, 2, 4, 0, 65535, 1))
        for index, frame in enumerate(frames):
            file.write(struct.pack("<IIII", 1_800_000_000, index * 1000, len(frame), len(frame)) + frame)


def first_fragments(path: Path) -> Iterator[tuple[bool, str]]:
    """Whether each datagram goes to the core, and the text that it starts with."""
    with path.open("rb") as file:
        file.seek(24)
        while header := file.read(16):
            frame = file.read(int.from_bytes(header[8:12], sys.byteorder))
            if int.from_bytes(frame[20:22], "big") & 0x1FFF == 0:
                yield frame[30:34] == ip_address(CORE).packed, frame[42:].decode()


def main(program: str, policy: str, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    frames: list[bytes] = []
    print("\nThree subscribers of a German operator:")
    for host, (call_id, digits, network, story) in enumerate(CALLS, 11):
        phone = f"198.51.100.{host}"
        message = invite(phone, call_id, digits, network)
        (folder / f"{call_id}.sip").write_bytes(message)
        frames += fragments(phone, message)
        print(f"  {phone} {story}")
    write_capture(folder / "in.pcap", frames)

    command = [program, "replay", str(folder / "in.pcap"), "--policy", policy, "--write", str(folder / "out.pcap")]
    print("\n$", *command, flush=True)
    subprocess.run(command, check=True, stderr=subprocess.STDOUT)

    sent = list(first_fragments(folder / "out.pcap"))
    print("\nThe core gets:")
    print(*(f"  {text.splitlines()[0]}" for to_core, text in sent if to_core), sep="\n")
    print("\nThe roamer gets this, and redials as an emergency call:")
    print(*(f"  {line}" for to_core, text in sent if not to_core for line in text.splitlines()), sep="\n")
    print(f"\nTo see why: {program} classify --policy {policy} {folder / 'roamer.sip'}")


if __name__ == "__main__":
    if len(sys.argv) != 4:
        sys.exit(__doc__)
    main(sys.argv[1], sys.argv[2], Path(sys.argv[3]))
