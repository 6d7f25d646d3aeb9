"""Includes point one way: a folder uses only those listed below it. docs/architecture.md shows the same order."""

import re
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent

LAYERS = """
    cli
    control/node control/state control/incident control/survey control/page control/report control/capture control/io
    dataplane/engine dataplane/pipeline
    dataplane/tcp dataplane/tcp/tracking dataplane/tcp/framing dataplane/tcp/editing dataplane/tcp/state
    dataplane/sctp dataplane/udp dataplane/ip dataplane/context dataplane/egress
    dataplane/kernel dataplane/packet dataplane/dpdk dataplane/memory dataplane/common
    library include/sosgate
    classifier/loader classifier/offline/checks classifier/offline/handset classifier/offline/lists
    classifier/prefilter classifier/sessions classifier/tables
    classifier/decision classifier/policy classifier/sip classifier/base
""".split()

OFF_THE_PACKET_PATH = ("classifier/loader", "classifier/offline")


def includes():
    """Each include of one of our headers: where it stands, the folder of its file, and the folder of the header."""
    for top in {layer.split("/")[0] for layer in LAYERS}:
        for path in sorted([*(ROOT / top).rglob("*.h"), *(ROOT / top).rglob("*.cpp")]):
            name = path.relative_to(ROOT)
            for number, line in enumerate(path.read_text().splitlines(), 1):
                if found := re.match(r'#\s*include "(.*)/[^/]*"', line):
                    target = "include/sosgate" if found[1] == "sosgate" else found[1]
                    yield f"{name}:{number}", str(name.parent), target


def test_every_folder_has_its_place():
    assert {folder for _, *folders in includes() for folder in folders} - set(LAYERS) == set()


def test_no_include_points_up():
    assert [where for where, folder, target in includes() if LAYERS.index(target) < LAYERS.index(folder)] == []


def test_the_packet_path_uses_no_offline_code():
    assert [where for where, folder, target in includes()
            if folder.startswith("dataplane") and target.startswith(OFF_THE_PACKET_PATH)] == []


def test_the_rules_name_no_short_cut():
    assert [f"{path.name}: {found}" for path in (ROOT / "classifier/sessions").iterdir()
            for found in re.findall(r"(?i)prefetch|filter|watchlist|\b(?:un)?pack(?!et)|gnu::", path.read_text())] == []
