"""`sosgate replay` as a command: its options, and the advice in its summary."""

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


@pytest.mark.parametrize("container", [pcap.classic, pcap.next_generation])
def test_a_truncated_file_gives_what_it_holds_and_a_warning(replay, container):
    result = replay(container(RECORDS)[:-50])
    assert list(result.decided("action")) == ["ipv4"]
    assert "warning: the file is truncated or damaged after frame 1" in result.summary


def test_the_files_that_it_writes_are_private(binary, tmp_path):
    (tmp_path / "in.pcap").write_bytes(pcap.classic(RECORDS))
    subprocess.run(f"umask 022; {binary} replay in.pcap --json --write out.pcap >out.json", shell=True, cwd=tmp_path,
                   check=True)
    assert [(tmp_path / name).stat().st_mode & 0o777 for name in ("out.pcap", "out.json")] == [0o600, 0o600]


def test_a_short_snap_length_is_named_as_the_cause(replay):
    result = replay(pcap.classic(RECORDS, snap=200))
    assert result.frames == [frame[:200] for _, frame in RECORDS]
    assert "snap length" in result.summary and "--sip-port" not in result.summary


def test_ports_that_the_settings_lack_are_named(replay):
    call = sip.request("INVITE", "tel:112", "call", "phone.example")
    capture = [frames.ethernet(frames.Ip("198.51.100.1", "198.51.100.2").udp(call, (6100, 6060)))]
    assert "warning: SIP on port 6060 is read but not edited" in replay(capture).summary
    assert "SIP on port" not in replay(capture, "--sip-port", "6060").summary


def test_checksums_left_to_the_nic_are_named_as_the_cause(replay):
    result = replay([frame[:-1] + b"?" for _, frame in RECORDS])
    assert result.counters == {"bad_checksum": 2}
    assert "offload" in result.summary


@pytest.mark.parametrize("flags, status, advice", [
    (["--write", "in.pcap"], 2, "other than the capture"),
    (["--write", "missing/out.pcap"], 1, "cannot write missing/out.pcap"),
    (["--core-address", "198.51.100.0/33"], 2, "not an address or a prefix"),
    (["--sip-port", "65536"], 2, "not a port"),
], ids=["overwrite", "unwritable", "prefix", "port"])
def test_mistakes_are_explained(sosgate, tmp_path, flags, status, advice):
    (tmp_path / "in.pcap").write_bytes(pcap.classic(RECORDS))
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
