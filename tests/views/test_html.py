import os
import re
import shutil
import subprocess
from html import unescape

import pytest

import wcc
from wcc.views.html import html_page
from wcc.views.html.flowchart import arrange

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
needs_chromium = pytest.mark.skipif(not CHROMIUM, reason="chromium is not installed")
OFFLINE = (
    "--disable-gpu --no-first-run --disable-background-networking --disable-component-update --disable-sync"
)


def rendered(result, folder, address):
    """The page's elements after its script has run."""
    page = folder / "page.html"
    page.write_text(html_page(result), encoding="utf-8")
    command = [
        CHROMIUM,
        "--headless",
        *OFFLINE.split(),
        f"--user-data-dir={folder / 'profile'}",
        "--dump-dom",
    ]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        command.append("--no-sandbox")
    dom = subprocess.run(
        [*command, f"{page.as_uri()}#{address}"], capture_output=True, timeout=120, check=True
    )
    return dom.stdout.decode().partition("<noscript>")[0]


def section(dom, name):
    return re.search(f'<section id="{name}">(.*?)</section>', dom, re.DOTALL)[1]


def words(markup):
    return unescape(re.sub(r"<[^>]*>", "", markup))


def test_the_page_refers_to_nothing_outside(cruise):
    page = html_page(cruise)
    assert "default-src 'none'" in page
    assert set(re.findall(r"https?://[^\"' )]*", page)) == {"http://www.w3.org/2000/svg"}


def test_graphs_flow_downwards_and_a_loop_s_exit_comes_below_it():
    rows = [row for row, _ in arrange([[1], [2, 5], [3, 4], [4], [1], []])]
    assert rows == [0, 1, 2, 3, 4, 5]
    assert arrange([[1, 2], [3], [3], []])[1:3] == [(1, -0.5), (1, 0.5)]


@needs_chromium
def test_each_tab_shows_the_timing(cruise, tmp_path):
    entry = cruise.entries[0]
    hottest = entry.hottest_lines(1)[0]
    overview = rendered(cruise, tmp_path, "")
    assert f"WCET {entry.wcet:,} cycles" in overview and "loop in bus_checksum" in section(
        overview, "overview"
    )
    source = section(rendered(cruise, tmp_path, "source/0"), "source")
    chosen = words(re.search(r'<tr class="chosen">.*?</tr>', source)[0])
    assert chosen.startswith(f"{hottest.wcet:,}") and f"●{hottest.line}" in chosen
    assert hottest.machine[0].label in source
    flames = re.findall(
        r">([^<>]*) ([\d.]+)%</button>", section(rendered(cruise, tmp_path, "flame/0"), "flame")
    )
    checksum = next(row for row in entry.functions if row.name.startswith("bus_checksum"))
    assert flames[0] == ("cruise_task", "100.0") and flames[1][0].startswith("loop at control.c")
    assert (checksum.name, f"{100 * entry.share(checksum.total):.1f}") in flames
    graph = section(rendered(cruise, tmp_path, "graph/1/0"), "graph")
    assert graph.count("<rect") == len(cruise.entries[1].functions[0].blocks) and "edge taken" in graph


@needs_chromium
def test_source_and_file_names_stay_text(hostile, tmp_path):
    dom = rendered(wcc.compile(hostile, wcet=True), tmp_path, "source/0")
    assert "<title>main: " in dom and "<img" not in dom and "<i " not in dom
    assert '</script><img src=x onerror="document.title=1">' in words(section(dom, "source"))
    assert hostile.name in words(section(dom, "source"))
