"""The page as a browser lays it out."""

import html
import json
import os
import re
import shutil
import subprocess

import pytest
from support.report_page import Page, released

from mcrsim.report._saving import write_report
from mcrsim.report.content._stored_run import read_stored_run

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)
FLAGS = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking"
FLAGS += " --disable-component-update --disable-sync"
VIEWS = {"phone": (320, "light"), "desk": (1100, "light"), "dark": (1100, "dark")}

# The page runs no script, so it is measured from outside, in a frame for each view.
MEASURE = """<pre id="found"></pre><script>onload = () => {
  const views = {};
  for (const frame of document.querySelectorAll("iframe")) {
    const page = frame.contentDocument, all = query => [...page.querySelectorAll(query)];
    const style = frame.contentWindow.getComputedStyle(page.body);
    const box = each => each.getBoundingClientRect();
    views[frame.name] = {
      overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
      headline_top: box(all("h1")[0]).top,
      images: all("img").map(image => image.naturalWidth),
      bars: all("#by-board rect").map(bar => box(bar).width),
      cut_labels: all("svg text").filter(each => box(each).left < 0).map(each => each.textContent),
      colours: [style.color, style.backgroundColor],
    };
  }
  found.textContent = JSON.stringify(views);
}</script>"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = released(tmp_path_factory.mktemp("page"))
    write_report(read_stored_run(folder), folder)
    return folder


@pytest.fixture(scope="module")
def views(folder, tmp_path_factory):
    if not CHROMIUM:
        pytest.skip("needs chromium on PATH")
    home = tmp_path_factory.mktemp("browser")
    page = html.escape((folder / "report.html").read_text("utf-8"))
    frames = (
        f'<iframe name="{name}" width="{width}" style="color-scheme: {scheme}" srcdoc="{page}">'
        "</iframe>"
        for name, (width, scheme) in VIEWS.items()
    )
    (home / "views.html").write_text(f'<meta charset="utf-8">{"".join(frames)}{MEASURE}', "utf-8")
    as_root = hasattr(os, "geteuid") and os.geteuid() == 0
    command = [CHROMIUM, *FLAGS.split(), *["--no-sandbox"] * as_root]
    command += [f"--user-data-dir={home / 'profile'}", "--dump-dom", (home / "views.html").as_uri()]
    shown = subprocess.run(command, capture_output=True, check=True, timeout=300).stdout.decode()
    return json.loads(html.unescape(re.search(r'<pre id="found">(.*?)</pre>', shown)[1]))


def luminance(colour):
    """As WCAG 2 defines it."""
    channels = [int(number) / 255 for number in re.findall(r"\d+", colour)[:3]]
    red, green, blue = (
        c / 12.92 if c <= 0.04045 else ((c + 0.055) / 1.055) ** 2.4 for c in channels
    )
    return 0.2126 * red + 0.7152 * green + 0.0722 * blue


def test_it_needs_no_other_file_and_its_links_lead_somewhere(folder):
    elements = list(Page(folder).root.iter())
    places = {f"#{each.get('id')}" for each in elements}
    links = {each.get("href") for each in elements} - {None}
    assert links
    assert links <= places
    assert [each.get("src")[:22] for each in elements if each.get("src")] == [
        "data:image/png;base64,"
    ]
    assert not re.search(
        r"url\(|@import|<script|<link", (folder / "report.html").read_text("utf-8")
    )


@pytest.mark.parametrize("name", VIEWS)
def test_it_fits_the_screen_and_shows_its_plots(views, name):
    view = views[name]
    assert (view["overflow"], view["cut_labels"]) == (0, [])
    assert view["headline_top"] < 200
    assert [width > 1000 for width in view["images"]] == [True]
    assert min(view["bars"]) > 20


def test_it_is_readable_in_light_and_in_dark(views):
    ink, paper = map(luminance, views["desk"]["colours"])
    assert (paper + 0.05) / (ink + 0.05) > 7
    ink, paper = map(luminance, views["dark"]["colours"])
    assert (ink + 0.05) / (paper + 0.05) > 7
