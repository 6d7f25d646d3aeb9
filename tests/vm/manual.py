"""Reads the manual, so that the guest is set up by the very words that an operator follows."""

import re
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
PAGES = ["docs/install.md", "docs/operations.md"]
EXAMPLE_ADDRESSES = ["0000:3b:00.0", "0000:3b:00.1"]


def blocks(heading, language):
    """The code blocks in this language, between this heading and the next."""
    text = "".join((ROOT / page).read_text() for page in PAGES)
    sections = re.split(r"^##+ (.*)\n", text, flags=re.MULTILINE)
    assert sections.count(heading) == 1, f"{PAGES} must have the heading {heading} once"
    found = re.findall(rf"^```{language}\n(.*?)^```$", sections[sections.index(heading) + 1], re.MULTILINE | re.DOTALL)
    assert found, f"no {language} block under {heading}"
    return found


def for_wire(text, wire):
    for example, address in zip(EXAMPLE_ADDRESSES, wire.addresses):
        text = text.replace(example, address)
    return text


def follow(guest, heading, folder="/mnt/new", **edits):
    """Runs the section's commands in the folder that has the package. sudoedit writes `edits`, by the file's name."""
    for name, text in edits.items():
        guest.write(f"/run/edits/{name}", text)
    return guest.run(f"cd {folder}; export SUDO_EDITOR=/mnt/editor\n" + "".join(blocks(heading, "sh")))
