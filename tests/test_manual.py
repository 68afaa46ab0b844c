"""The manual's links, anchors and tables hold, and every command and flag that it shows exists."""

import argparse
import re
import shlex
from functools import cache
from importlib import import_module

import pytest
from markdown_it import MarkdownIt

from chestpiece.cli.main import COMMANDS
from chestpiece.views.false_findings import FALSE_FINDINGS
from tests.needs import ROOT

PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md"), *ROOT.glob("hardware/*.md")])
FLAG = re.compile(r"(?<![\w-])--[a-z][a-z-]*")
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())


@cache
def tokens(page):
    blocks = MarkdownIt("commonmark").enable("table").parse(page.read_text(encoding="utf-8"))
    return [token for block in blocks for token in (block, *(block.children or ()))]


def anchors(page):
    """As GitHub makes them."""
    titles = (
        after.content
        for token, after in zip(tokens(page), tokens(page)[1:], strict=False)
        if token.type == "heading_open"
    )
    return {re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-") for title in titles}


def flags_of(parser):
    """Its own and its subcommands'."""
    nested = (
        each
        for action in parser._actions
        if isinstance(action, argparse._SubParsersAction)
        for each in action.choices.values()
    )
    return set(parser._option_string_actions).union(*map(flags_of, nested))


@cache
def flags(command):
    import_module(f"chestpiece.cli.{command}").add_arguments(parser := argparse.ArgumentParser())
    return flags_of(parser)


@cache
def flags_of_rigs():
    sources = [*ROOT.glob("tools/**/*.py"), *ROOT.glob("tests/benchmarks/*.py"), *ROOT.glob("hardware/*.py")]
    return {flag for path in sources for flag in FLAG.findall(path.read_text(encoding="utf-8"))}


@each_page
def test_every_link_leads_to_a_file_and_a_heading(page):
    targets = [
        token.attrGet("href") or token.attrGet("src") for token in tokens(page) if token.type in ("link_open", "image")
    ]
    for name, _, anchor in (target.partition("#") for target in targets if "://" not in target):
        path = (page.parent / name).resolve() if name else page
        assert path.exists(), name
        assert not anchor or anchor in anchors(path), f"{name}#{anchor}"


def test_every_page_that_the_source_names_exists():
    sources = (path for folder in ("host", "firmware", "shared", "tools") for path in ROOT.glob(f"{folder}/**/*.py"))
    text = " ".join(path.read_text(encoding="utf-8") for path in sources)
    names = set(re.findall(r"(?:docs|hardware)/[\w/-]+\.md", text))
    assert names and not [name for name in names if not (ROOT / name).exists()]


@each_page
def test_every_row_of_a_table_has_as_many_cells_as_its_heading(page):
    lines = page.read_text(encoding="utf-8").splitlines()
    tables = [range(*token.map) for token in tokens(page) if token.type == "table_open"]
    for table in tables:
        assert len({len(re.findall(r"(?<!\\)\|", lines[at])) for at in table}) == 1, lines[table[0]]
    assert not [token.content for token in tokens(page) if token.type == "text" and token.content.startswith("|")]


@each_page
def test_every_command_and_flag_exists(page):
    code = (token.content for token in tokens(page) if token.type == "code_inline" or token.info == "sh")
    everywhere = flags_of_rigs().union(*map(flags, COMMANDS))
    for line in (line.strip() for text in code for line in text.splitlines()):
        if re.match(r"chestpiece [a-z]", line):
            _, command, *words = shlex.split(line, comments=True)
            assert command in COMMANDS and set(FLAG.findall(" ".join(words))) <= flags(command), line
        elif line.startswith(("--", *(f"{command} " for command in COMMANDS))) and page.name != "CHANGELOG.md":
            assert set(FLAG.findall(line)) <= everywhere, line
        elif target := re.match(r"make ([a-z]+)", line):
            assert f"\n{target[1]}:" in (ROOT / "Makefile").read_text(encoding="utf-8"), line


@pytest.mark.parametrize(
    ("finding", "title", "place", "counts_right"),
    [
        ("apnea_minutes", "Apnea minutes that are right", 0, True),
        ("pauses", "F1 of pauses", 0, True),
        ("snores", "Awake people given a snore", 0, False),
        ("irregular_rhythm", "Minutes of other rhythms", 0, False),
        ("fast_episode", "with a fast or slow one", 1, False),
        ("long_interval", "Long intervals", 1, True),
        ("premature_beat", "The same in PhysioNet's patients", 1, True),
        ("murmur", "A digital stethoscope", 1, False),
    ],
)
def test_the_doctors_page_gives_the_false_findings_of_the_page_on_accuracy(finding, title, place, counts_right):
    (row,) = (line for line in (ROOT / "docs" / "accuracy.md").read_text("utf-8").splitlines() if title in line)
    figure = float(row.split("|")[2].split(";")[place].split()[0])
    part, whole = re.search(r"(none|\d+) (?:in|of) (\d+)", FALSE_FINDINGS[finding]).groups()
    assert int(part.replace("none", "0")) / int(whole) == pytest.approx(abs(counts_right - figure), rel=0.15)


def test_the_readmes_figures_are_those_of_the_page_on_accuracy():
    """The title of each link names its row there."""
    accuracy = (ROOT / "docs" / "accuracy.md").read_text(encoding="utf-8").splitlines()
    rows = re.findall(r'accuracy.md#\w+ "(.+)"\).*\| (.+) \|', (ROOT / "README.md").read_text(encoding="utf-8"))
    assert rows
    for title, figures in rows:
        (row,) = (line for line in accuracy if line.startswith("|") and title in line)
        assert set(figures.split(" and ")) <= set(re.findall(r"[\d.]+%?", row)), title
