"""The README and the manual: their tables, commands, examples and links."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from helpers.checkout import ROOT

PAGES = [ROOT / "README.md", ROOT / "config" / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.S)


def test_the_readme_shows_the_expected_tables():
    def rows(text):
        return [[cell.strip() for cell in line.split("|")] for line in text.splitlines() if re.match(r"\| \w", line)]

    shown = rows((ROOT / "README.md").read_text())
    for name in ("table1", "table2"):
        published = (ROOT / "results" / "expected" / f"{name}.md").read_text().split("\n**")[0]
        _, *body = rows(published)
        assert len(body) == 4
        assert all(row in shown for row in body)


def test_the_page_on_the_sweeps_shows_the_expected_table():
    page = (ROOT / "docs" / "sweeps.md").read_text()
    for variant, own in pd.read_csv(ROOT / "results" / "expected" / "sweep_schedule.csv").groupby("variant"):
        columns = ("queries_pct", "linear_certified_loss")
        cells = [f"{row[key]:.1f} ± {row[f'{key}_ci95']:.1f}" for row in own.to_dict("records") for key in columns]
        assert re.search(rf"^\| `{variant}` \|[^|]*\| {re.escape(' | '.join(cells))} \|$", page, re.M), variant


def test_the_readme_commands_print_what_it_shows(tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    sessions = [part for block in blocks(ROOT / "README.md", "console") for part in block.split("$ ")[1:]]
    assert sessions
    for session in sessions:
        command, *shown = session.splitlines()
        done = subprocess.run(
            command,
            shell=True,
            cwd=tmp_path,
            env=os.environ | {"PATH": path},
            capture_output=True,
            text=True,
            check=True,
        )
        assert set(shown) - {"...", ""} <= set(done.stdout.splitlines())


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "python")], ids=lambda page: page.name)
def test_the_python_examples_run_and_print_what_they_show(page, tmp_path, monkeypatch, capsys):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    code = "\n".join(blocks(page, "python"))
    exec(code, {})
    shown = re.findall(r"^print\(.*\)  # (.*)", code, re.M)
    assert shown
    assert capsys.readouterr().out.splitlines() == shown


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\(([^)#:]+)[)#]", page.read_text()):
        assert (page.parent / target).exists(), target
