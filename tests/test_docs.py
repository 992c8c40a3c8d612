"""Every example in the docs runs, and every link leads somewhere."""

import re
import shlex
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

from hovm.cli import main
from hovm.cli._commands import COMMANDS
from hovm.cli._parser import options_from, parse

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(page):
    return re.findall(r"^```(\w+)\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


def commands(code):
    return [shlex.split(line) for line in re.findall(r"python -m hovm (.*)", code)]


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=lambda p: p.name)
def test_examples(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    namespace = {}
    for language, code in blocks(page):
        if language == "python":
            exec(code, namespace)
        elif language == "toml":
            Path(code.split()[1]).write_text(code)
        for words in commands(code):
            if language == "sh":
                assert main(words) == 0, words
            else:
                given = parse(words)
                options_from(COMMANDS[given.pop("command")], given)
    plt.close("all")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    targets = re.findall(r"\]\((?!http)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_prose_has_real_subscripts(page):
    not_prose = r"```.*?```|\$\$.*?\$\$|`[^`\n]*`|<!--.*?-->|\]\([^)]*\)"
    prose = re.sub(not_prose, "", page.read_text(), flags=re.DOTALL)
    assert re.findall(r"\S*_\S*", prose) == []
