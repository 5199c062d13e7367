"""The examples in the README and docs run as typed."""

import re
import shlex
import shutil

import pytest

from experiments.manual_tables import with_current_tables
from tests.support import ROOT, flat

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(
        rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL
    )


def pages_with(language):
    return pytest.mark.parametrize(
        "page", [page for page in PAGES if blocks(page, language)], ids=lambda page: page.name
    )


@pages_with("python")
def test_python_examples(page, monkeypatch):
    monkeypatch.chdir(ROOT)
    names = {}
    for block in blocks(page, "python"):
        # A comment after a print states its output.
        checked = re.sub(
            r"print\((.*)\)  # (.*)",
            lambda match: f"assert ' '.join(map(str, [{match[1]}])) == {match[2]!r}",
            block,
        )
        exec(checked, names)


@pages_with("console")
def test_shell_examples(page, cli, no_data):
    shutil.copytree(ROOT / "examples", "examples")
    for block in blocks(page, "console"):
        for command, shown in re.findall(r"^\$ (.*)\n((?:[^$].*\n|\n)*)", block, re.MULTILINE):
            output = flat(cli(*shlex.split(command)[1:]).output)
            assert all(flat(line) in output for line in shown.splitlines()), command


@pages_with("yaml")
def test_yaml_examples(page, cli, no_data, tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path, dirs_exist_ok=True)
    for block in blocks(page, "yaml"):
        (tmp_path / "shown.yaml").write_text(block)
        assert "Optimal rate" in cli("run", "shown.yaml", "--fresh").stdout


def test_the_own_solver_page_shows_the_example_files():
    page = ROOT / "docs/own-solver.md"
    assert blocks(page, "python")[0] == (ROOT / "examples/my_solver.py").read_text()
    assert blocks(page, "yaml")[0] == (ROOT / "examples/my-experiment.yaml").read_text()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_tables_are_those_of_the_committed_runs(page):
    text = page.read_text(encoding="utf-8")
    assert text == with_current_tables(text)
