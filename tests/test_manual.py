"""The manual's commands and links.

A block marked `sh` is run, in a folder that the blocks of its page share, where a page's first
`toml` block is `mine.toml`. One marked `shell` needs a device, a second terminal or many minutes,
so its commands are only parsed.
"""

import re
import shlex
from pathlib import Path

import pytest
import typer
from support.command_line import mcrsim

from mcrsim.cli._app import app

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.S | re.M)


def commands(page, language):
    lines = "".join(blocks(page, language)).replace("\\\n", "").splitlines()
    return [line for line in lines if line.strip()]


@each_page
def test_the_commands_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for source in blocks(page, "toml")[:1]:
        Path("mine.toml").write_text(source, "utf-8")
    for line in commands(page, "sh"):
        program, *words = shlex.split(line, comments=True)
        assert program == "mcrsim", line
        redirected = words[-2:-1] == [">"]
        ended = mcrsim(*(words[:-2] if redirected else words))
        status = re.search(r"#.*exits with (\d)", line)
        assert ended.status == (int(status[1]) if status else 0), (line, ended.err)
        if redirected:
            Path(words[-1]).write_text(ended.out, "utf-8")


@each_page
def test_the_other_commands_parse(page):
    for line in commands(page, "shell"):
        program, *words = shlex.split(line, comments=True)
        if program == "mcrsim":
            command = typer.main.get_command(app)
            while hasattr(command, "commands"):
                command = command.commands[words.pop(0)]
            assert command.make_context("mcrsim", words).command is command
        elif program == "python":
            assert (ROOT / words[0]).is_file(), line
        elif program == "make":
            assert f"\n{words[0]}:" in (ROOT / "Makefile").read_text(), line


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@each_page
def test_the_links_and_paths_lead_somewhere(page):
    text = page.read_text("utf-8")
    for file, anchor in re.findall(r"\]\((?!http)([^)#\s]*)(?:#([^)]*))?\)", text):
        target = page.parent / file if file else page
        assert target.is_file(), file
        assert not anchor or anchor in anchors(target), (file, anchor)
    for path in re.findall(r"`((?:mcrsim|tests|tools|firmware_models|scenarios)/[\w./-]*)`", text):
        assert (ROOT / path).exists(), path


def test_the_readme_lists_every_page():
    listed = set(re.findall(r"\(docs/([\w-]+\.md)", PAGES[0].read_text("utf-8")))
    assert listed == {page.name for page in PAGES[1:]}
