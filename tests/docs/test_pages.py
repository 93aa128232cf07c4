"""The hand-written pages agree with the product, and with their own rules. `make site` checks their links."""

import re
import shlex
import tomllib

import pytest
import typer
from PIL import Image
from tools import figures, glossary

from cochannel.orchestrator import Scenario
from cochannel.orchestrator.cli import app
from cochannel.orchestrator.scenario.catalogue import built_in_scenarios
from support.commands import ROOT
from support.manual import HAND_WRITTEN, blocks

each_page = pytest.mark.parametrize("page", HAND_WRITTEN, ids=lambda page: page.name)


def commands(page):
    """The arguments of each ``cochannel`` in the page's shell blocks."""
    text = "".join(text for language, text in blocks(page) if language == "sh").replace("\\\n", " ")
    lines = re.findall(r"(?:^| )cochannel (.*?)(?: > .*| &)?$", text, re.M)
    return [shlex.split(line, comments=True) for line in lines]


@each_page
def test_commands_use_flags_and_keys_that_exist(page):
    known = typer.main.get_command(app).commands
    for name, *arguments in commands(page):
        known[name].make_context(name, list(arguments))
        scenarios = [Scenario.load(word) for word in arguments if word in built_in_scenarios()]
        keys = {key.partition(".0.")[0] for scenario in scenarios for key in scenario.settings}
        for key in re.findall(
            r"--(?:set|over|tune) (?:[\w-]+:)?([\w.]+?)(?:\.\d[\w.]*)?=", " ".join(arguments)
        ):
            assert not scenarios or key in keys, arguments


@each_page
def test_whole_scenario_files_load(page, tmp_path):
    for language, text in blocks(page):
        if language == "toml" and "name" in tomllib.loads(text).get("scheme", {}):
            (tmp_path / "shown.toml").write_text(text)
            assert Scenario.load(tmp_path / "shown.toml").scheme.network()


@pytest.mark.parametrize(
    "page", [page for page in HAND_WRITTEN if page != glossary.PAGE], ids=lambda p: p.name
)
def test_an_abbreviation_is_spelt_out_in_the_paragraph_that_first_has_it(page):
    text = glossary.running_text(page.read_text(encoding="utf-8")) + "\n\n"
    missing = []
    for short, long in glossary.abbreviations().items():
        if (place := glossary.first_use(short, text)) is not None:
            so_far = " ".join(text[: text.index("\n\n", place)].split())
            if long.lower() not in so_far.lower():
                missing.append(f"{short}: {long}")
    assert not missing


def test_every_figure_is_shown_below_the_command_that_makes_it():
    text = "".join(page.read_text(encoding="utf-8") for page in HAND_WRITTEN)
    shown = re.findall(r"```\s*!\[[^]]+\]\((?:docs/)?figures/(.+?)\)", text)
    assert sorted(shown) == sorted(path.name for path in (ROOT / "docs/figures").iterdir())
    for name, command in figures.commands().items():
        with Image.open(ROOT / f"docs/figures/{name}.png") as image:
            assert image.info["Command"] == command, f"run `make figures ARGS={name}`"


def test_the_release_notes_and_the_images_have_this_version():
    version = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"]
    assert re.findall(r"^## (.*)", (ROOT / "docs/release-notes.md").read_text(), re.M)[0] == version
    files = [ROOT / "docs/deploy.md", ROOT / "deploy/Dockerfile", *(ROOT / "deploy").rglob("*.yaml")]
    assert {tag for path in files for tag in re.findall(r"cochannel:(\d[\d.]*)", path.read_text())} == {
        version
    }
