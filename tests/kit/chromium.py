"""Measures a page as headless Chromium lays it out."""

import html
import json
import re
import subprocess

# The page allows no script, so one runs in a page around it.
PROBE = """<iframe src="%s" style="width: %dpx; height: 900px" onload="
const page = this.contentDocument, all = query => [...page.querySelectorAll(query)];
const texts = query => all(query).map(each => each.textContent);
const size = (query, side) => all(query).reduce((sum, each) => sum + each.getBoundingClientRect()[side], 0);
const inside = (a, b) => a.left >= b.left - 1 && a.right <= b.right + 1 &&
  a.top >= b.top - 1 && a.bottom <= b.bottom + 1;
document.body.textContent = JSON.stringify({
  tags: [...new Set(all('*').map(each => each.localName))],
  fetched: this.contentWindow.performance.getEntriesByType('resource').length + all('[src], [href]').length,
  overflows: page.documentElement.scrollWidth > page.documentElement.clientWidth,
  clipped: all('figure text, [open] text').filter(
    each => !inside(each.getBoundingClientRect(), each.closest('svg').getBoundingClientRect())).length,
  headings: texts('h2'), leftOut: texts('.left-out'), %s})"></iframe>"""
OUR_TAGS = set("html head meta title style body h1 h2 p ul li div span figure figcaption svg g path text table tbody "
               "tr th td details summary code pre".split())


def lay_out(path, measures, width=1200):
    """`measures` are more members of the result, in JavaScript. The page must fit the width and fetch nothing."""
    probe = path.with_name("probe.html")
    probe.write_text(PROBE % (path.name, width, measures))
    done = subprocess.run(["chromium", "--headless", "--no-sandbox", "--disable-gpu", "--dump-dom",
                           "--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND",
                           "--allow-file-access-from-files", f"--user-data-dir={path.with_name('profile')}",
                           probe.as_uri()], capture_output=True, text=True, timeout=120)
    seen = json.loads(html.unescape(re.search("<body>(.*)</body>", done.stdout, re.S)[1]))
    assert set(seen["tags"]) <= OUR_TAGS and (seen["fetched"], seen["overflows"]) == (0, False)
    return seen | {"source": path.read_text()}
