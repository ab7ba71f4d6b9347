"""The manual's examples run as they are printed, and its links and flags exist."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from motifstream.cli.main import load_commands, options_of
from motifstream.cli.options.option import CONFIG
from tests.support.data import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


def pages_with(language):
    return pytest.mark.parametrize(
        "page", [page for page in PAGES if blocks(page, language)], ids=lambda page: page.name
    )


@pages_with("python")
def test_python_examples_hold(page):
    exec("\n".join(blocks(page, "python")), {})


@pages_with("console")
def test_console_examples_print_what_they_show(page, tmp_path):
    path = {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    for block in blocks(page, "console"):
        for command, shown in re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", block, re.MULTILINE):
            result = subprocess.run(
                command, shell=True, cwd=tmp_path, env=os.environ | path, capture_output=True, text=True
            )
            assert result.stdout == shown, result.stderr


@pages_with("toml")
def test_settings_files_are_accepted(page, run, tmp_path):
    for block in blocks(page, "toml"):
        (tmp_path / "settings.toml").write_text(block)
        assert run("motifs", "--config", tmp_path / "settings.toml").status == 0


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_commands_use_only_flags_that_they_have(page):
    commands = load_commands()
    for name, rest in re.findall(
        rf"motifstream ({'|'.join(commands)})\b([^|`\n]*)", page.read_text().replace("\\\n", "")
    ):
        known = {option.flag for option in (*options_of(commands[name]), CONFIG)} | {"--help"}
        assert set(re.findall(r" (--[a-z-]+)", rest)) <= known, f"motifstream {name}{rest}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(), re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings
            ]
