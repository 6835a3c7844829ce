"""The docs' examples run, and their links lead somewhere."""

import math
import re
import shlex
from datetime import datetime, timedelta
from urllib.parse import unquote

import pytest

import cellpact as api
from cellpact.cities.regions import find_regions
from tests.needs import ROOT, cellpact

DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.rglob("*.md"))]
FENCE = re.compile(r"(?ms)^ *```(\w*)\n(.*?)^ *```$")


def blocks(page, language):
    """Return the page's fenced code blocks in this language."""
    return [text for kind, text in FENCE.findall(page.read_text("utf-8")) if kind == language]


def prose(page):
    """Return the page without its code blocks."""
    return FENCE.sub("", page.read_text("utf-8"))


def anchors(page):
    """Return the anchors that GitHub makes from the page's headings."""
    headings = re.findall(r"(?m)^#+ (.*)", prose(page))
    return {re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings}


def broken_links(page):
    """Yield the page's relative links whose file or anchor does not exist."""
    for link in re.findall(r'(?:\]\(|\b(?:src|href)=")([^)"\s]+)', prose(page)):
        path, _, anchor = unquote(link).partition("#")
        target = page.parent / path if path else page
        if re.match(r"[a-z]+:", link):
            continue
        if not target.exists() or (anchor and anchor not in anchors(target)):
            yield link


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_relative_links_resolve(page):
    assert list(broken_links(page)) == []


def test_a_broken_link_would_be_noticed(tmp_path):
    page = tmp_path / "a.md"
    page.write_text("# A `b`, c\n[1](a.md#a-b-c) [2](#d) ![3](gone.png) [4](https://example.org)")
    assert list(broken_links(page)) == ["#d", "gone.png"]


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "python")], ids=lambda page: page.name
)
def test_python_examples_run_in_order(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for number, block in enumerate(blocks(page, "python"), 1):
        exec(compile(block, f"{page.name}, example {number}", "exec"), names)


def test_the_api_page_names_every_export():
    text = prose(DOCS / "researchers" / "python-api.md")
    assert [name for name in api.__all__ if f"`{name}" not in text] == []


@pytest.mark.slow
def test_the_planners_guide_leads_to_a_report(tmp_path):
    page = DOCS / "planners" / "planner-guide.md"
    cells, export = blocks(page, "csv")
    (tmp_path / "cells.csv").write_text(cells)
    lines = export.splitlines()
    for hour in range(len(lines) - 1, 2 * 168):
        mbps = 50 - 40 * math.cos(hour * math.pi / 12)
        moment = datetime(2025, 3, 3) + timedelta(hours=hour)
        figures = f"{mbps:.1f};{mbps * 0.7:.1f}".replace(".", ",")
        lines.append(f"{moment:%d.%m.%Y %H:%M};{figures}")
    (tmp_path / "export.csv").write_text("\n".join(lines))
    for command in blocks(page, "sh"):
        cellpact(*shlex.split(command, comments=True)[1:], cwd=tmp_path)
    assert "A1-1-L1800" in (tmp_path / "report" / "schedule.csv").read_text("utf-8")
    assert "Advice for Amber" in (tmp_path / "advice" / "report.html").read_text("utf-8")
    assert "By sharing stations" in (tmp_path / "region" / "report.html").read_text("utf-8")


@pytest.mark.slow
def test_the_sweeps_on_their_page_write_reports(tmp_path):
    for command in "".join(blocks(DOCS / "planners" / "sweeps.md", "sh")).splitlines():
        cellpact(*shlex.split(command)[1:], cwd=tmp_path)
    assert "By sleep_kw" in (tmp_path / "grid" / "report.html").read_text("utf-8")
    assert "Saving against risk" in (tmp_path / "risk" / "report.html").read_text("utf-8")


def test_the_cities_example_runs(tmp_path):
    page = DOCS / "planners" / "cities.md"
    (tmp_path / "traffic.csv").write_text(blocks(page, "csv")[0])
    (tmp_path / "template.toml").write_text(blocks(page, "toml")[0])
    areas = find_regions(tmp_path / "traffic.csv", tmp_path / "template.toml", "area")
    hours = {name: api.run_study(load()).to_dict()["hours"] for name, load in areas.items()}
    assert hours == {"Harbour": 3, "Old town": 3}
