"""The manual names everything that there is, and its links and examples work."""

import re
import shlex
import shutil
import tomllib
from dataclasses import fields
from pathlib import Path

import click
import pytest
from lab import make_lab, succeed
from pepdex.cli.program import COMMANDS, program
from pepdex.core import Settings
from pepdex.core.enzymes import ENZYME_RULES

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("**/*.md"))]
FENCED = re.compile(r"^```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)
SETTING_FLAGS = {"--config", *(f"--{field.name.replace('_', '-')}" for field in fields(Settings))}


def read(page):
    return (ROOT / "docs" / page).read_text(encoding="utf-8")


def section(page, heading):
    return read(page).partition(f"\n## {heading}\n")[2].partition("\n## ")[0]


def first_cells(text):
    return re.findall(r"^\| `([^`]+)`", text, re.MULTILINE)


def blocks(page, language):
    return [code for name, code in FENCED.findall(read(page)) if name == language]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", FENCED.sub("", read(page)), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_every_setting_is_documented_with_its_default():
    rows = re.findall(r"^\| `(\w+)` \| (.*?) \|", read("settings.md").partition("\n## ")[0], re.MULTILINE)
    assert [name for name, _ in rows] == [field.name for field in fields(Settings)]
    for (name, default), field in zip(rows, fields(Settings), strict=True):
        if field.default not in (None, ()):
            assert Settings(**{name: default.strip("`")}) == Settings(), name


def test_every_enzyme_is_documented_with_its_rule():
    pairs = re.findall(r"`([a-z/-]+)` \| `(\S+)`", section("settings.md", "Enzymes"))
    assert {name: rule.replace("\\", "") for name, rule in pairs} == ENZYME_RULES


def test_the_examples_of_settings_are_valid():
    modifications, labels = (first_cells(section("settings.md", heading)) for heading in ("Modifications", "Labels"))
    assert len(Settings(variable=modifications).variable) > 5
    assert [Settings(labels=label).labels for label in labels]
    (config,) = blocks("settings.md", "toml")
    assert Settings(**tomllib.loads(config)) != Settings()


def test_the_documented_commands_are_the_real_ones():
    assert re.findall(r"^## (.*)", read("commands.md"), re.MULTILINE) == list(COMMANDS)


@pytest.mark.parametrize("name", COMMANDS)
def test_the_documented_flags_are_the_real_ones(name):
    command, text = program.get_command(click.Context(program), name), section("commands.md", name)
    flags = {flag for parameter in command.params for flag in parameter.opts if flag.startswith("--")}
    assert set(re.findall(r"--[a-z][a-z-]*", text)) | (SETTING_FLAGS if "SETTINGS" in text else set()) == flags


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_relative_links_lead_somewhere(page):
    for link in re.findall(r"\]\(([^)\s:]+)\)", FENCED.sub("", read(page))):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


def test_getting_started_runs_as_written(tmp_path, monkeypatch, capsys):
    lab = make_lab(tmp_path)
    monkeypatch.chdir(tmp_path)
    shutil.copy(lab.fasta, "human.fasta")
    shutil.copy(lab.spectra, "run.mzML")  # A format is recognised by its content.
    Path("contaminants.fasta").write_text(">keratin\nMSRQFSSRSGYRSGGGFSSGSAGIINYQR\n")
    calls = [shlex.split(line) for code in blocks("getting-started.md", "sh") for line in code.splitlines()]
    printed = [succeed(*call[1:]) for call in calls if call[0] == "pepdex" and call[1] != "serve"]
    assert f"{lab.examples[1].peptide}  confident" in "".join(printed)
    (script,) = blocks("getting-started.md", "python")
    exec(script, {})
    assert lab.examples[2].peptide in capsys.readouterr().out
