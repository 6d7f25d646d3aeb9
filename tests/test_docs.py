"""The manual holds together: its links resolve, the pages that the sources name exist, and no page is left out."""

import os
import re
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").rglob("*.md"))]


def prose(page):
    return re.sub(r"^ *```.*?^ *```$", "", page.read_text(), flags=re.MULTILINE | re.DOTALL)


def anchors(page):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links():
    """Each relative link: its page, the file that it names, and its anchor."""
    for page in PAGES:
        for path, anchor in re.findall(r"\]\((?!\w+:)([^)#\s]*)#?([^)\s]*)\)", re.sub("`[^`]*`", "", prose(page))):
            yield page, (page.parent / path).resolve() if path else page, anchor


def sources():
    """Git is not asked, so that a copy of the tree without its history can be tested too."""
    for folder, folders, names in os.walk(ROOT):
        folders[:] = [name for name in folders if name == ".ci" or not name.startswith((".", "build", "__"))]
        yield from (Path(folder, name) for name in names)


def test_every_link_resolves():
    assert [f"{page.relative_to(ROOT)}: {target.name}#{anchor}" for page, target, anchor in links()
            if not target.exists() or anchor and anchor not in anchors(target)] == []


def test_every_page_that_a_source_names_exists():
    assert [f"{path.relative_to(ROOT)}: {name}" for path in sources()
            for name in re.findall(r"(?<![\w/])docs/[\w/-]+\.md", path.read_text(errors="replace"))
            if not (ROOT / name).exists()] == []


def test_every_page_is_linked_from_another():
    linked = {target for page, target, _ in links() if target != page}
    assert [str(page.relative_to(ROOT)) for page in PAGES[1:] if page not in linked] == []
