"""`sosgate replay` as a command: the files that it takes, and what it says about those that it cannot."""

import os
import select
import shutil
import subprocess
import tempfile
import time
from pathlib import Path

import frames
import pcap
import pytest
import sip

PACKETS = [frames.Ip(source, destination).udp(sip.request("INVITE", "tel:112", name, "phone.example"))
           for name, source, destination in [("ipv4", "198.51.100.1", "198.51.100.2"),
                                             ("ipv6", "2001:db8::1", "2001:db8::2")]]
RECORDS = [(index + 0.25, frames.ethernet(packet)) for index, packet in enumerate(PACKETS)]
LINK_HEADERS = {
    pcap.ETHERNET: lambda protocol: frames.CORE_MAC + frames.PHONE_MAC + protocol,
    pcap.LINUX_COOKED: lambda protocol: bytes.fromhex("0000 0001 0006") + frames.PHONE_MAC + bytes(2) + protocol,
    pcap.LINUX_COOKED_V2: lambda protocol: protocol + bytes.fromhex("0000 00000002 0001 00 06") + bytes(8),
    pcap.RAW_IP: lambda protocol: b"",
}


@pytest.mark.parametrize("link, container", [(pcap.ETHERNET, pcap.next_generation), (pcap.LINUX_COOKED, pcap.classic),
                                             (pcap.LINUX_COOKED_V2, pcap.next_generation), (pcap.RAW_IP, pcap.classic)])
def test_link_types_and_containers(replay, link, container):
    records = [(index + 0.25, LINK_HEADERS[link](frames.ether_type(each)) + bytes(each))
               for index, each in enumerate(PACKETS)]
    result = replay(container(records, link))
    assert result.decided("time") == {"ipv4": "2023-11-14T22:13:20.250000Z", "ipv6": "2023-11-14T22:13:21.250000Z"}
    assert [time for time, _ in result.timed] == [0.25, 1.25]
    assert [message.uri for message, _ in result.messages] == ["urn:service:sos"] * 2


@pytest.mark.parametrize("container", [pcap.classic, pcap.next_generation])
def test_a_truncated_file_gives_what_it_holds_and_a_warning(replay, container):
    result = replay(container(RECORDS)[:-50])
    assert list(result.decided("action")) == ["ipv4"]
    assert "warning: the file is truncated or damaged after frame 1" in result.summary


def test_a_short_snap_length_is_named_as_the_cause(replay):
    result = replay(pcap.classic(RECORDS, snap=200))
    assert result.frames == [frame[:200] for _, frame in RECORDS]
    assert "snap length" in result.summary and "--sip-port" not in result.summary


def test_checksums_left_to_the_nic_are_named_as_the_cause(replay):
    result = replay([frame[:-1] + b"?" for _, frame in RECORDS])
    assert result.counters == {"bad_checksum": 2}
    assert "offload" in result.summary


@pytest.mark.parametrize("content, flags, status, advice", [
    (None, [], 1, "in.pcap: No such file"),
    (b"", [], 1, "give a pcap or pcapng file"),
    (b"INVITE tel:112 SIP/2.0\r\n\r\n", [], 1, "give a pcap or pcapng file"),
    (pcap.classic([], link=105), [], 1, "only Ethernet, Linux cooked and raw IP"),
    (pcap.classic([]), ["--write", "in.pcap"], 2, "other than the capture"),
    (pcap.classic([]), ["--write", "missing/out.pcap"], 1, "cannot write missing/out.pcap"),
    (pcap.classic([]), ["--core-address", "198.51.100.0/33"], 2, "not an address or a prefix"),
    (pcap.classic([]), ["--sip-port", "65536"], 2, "not a port"),
], ids=["missing", "empty", "text", "wlan", "overwrite", "unwritable", "prefix", "port"])
def test_mistakes_are_explained(sosgate, tmp_path, content, flags, status, advice):
    if content is not None:
        (tmp_path / "in.pcap").write_bytes(content)
    assert advice in sosgate("replay", "in.pcap", *flags, status=status).stderr


def test_it_needs_no_root_and_reads_standard_input(binary):
    with tempfile.TemporaryDirectory() as folder:
        Path(folder).chmod(0o755)
        nobody = {"user": 65534, "group": 65534, "extra_groups": []} if os.geteuid() == 0 else {}
        done = subprocess.run([shutil.copy(binary, folder), "replay", "-"], input=pcap.classic(RECORDS), cwd=folder,
                              capture_output=True, env={}, timeout=60, **nobody)
    assert done.returncode == 0, done.stderr
    first, _ = done.stdout.decode().splitlines()
    assert first.startswith("2023-11-14T22:13:20.250000Z 198.51.100.1:5060 INVITE ipv4: ")
    assert done.stderr.startswith(b"Verdicts: 2 mark, 0 reject")


def test_a_long_replay_shows_its_progress(binary):
    opening = pcap.classic([])
    batch = pcap.classic([(0, bytes(60))] * 4096)[len(opening):]
    with subprocess.Popen([binary, "replay", "-"], stdin=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdin.write(opening)
        deadline = time.monotonic() + 60
        while not select.select([process.stderr], [], [], 0.1)[0] and time.monotonic() < deadline:
            process.stdin.write(batch)
        _, said = process.communicate()
    count, unit = said.splitlines()[0].split()
    assert int(count) >= 4096 and unit == b"frames"
