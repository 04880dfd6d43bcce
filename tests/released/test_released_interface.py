"""Whatever a release let a program or a script ask for can still be asked in the same way."""

import runpy

import freeze
import pytest

pytestmark = pytest.mark.lowest

LIBRARY, COMMANDS = freeze.recorded("library"), freeze.recorded("commands")


@pytest.fixture(scope="module")
def library(warm):
    return freeze.library()


def check_parameters(old, new):
    """Those by position keep their places, all keep their defaults, and no new one is required."""
    placed = [x for x in old if "POSITIONAL" in x]
    assert new[: len(placed)] == placed
    assert set(old) <= set(new)
    assert not [x for x in new if x not in old and x.endswith(" ") and " VAR_" not in x]


@pytest.mark.parametrize(("name", "members"), LIBRARY, ids=[name for name, _ in LIBRARY])
def test_a_public_name_keeps_its_members_and_their_parameters(library, name, members):
    assert members.keys() <= library[name].keys()
    for member, parameters in members.items():
        if parameters is not None:
            check_parameters(parameters, library[name][member])


@pytest.mark.parametrize(("command", "options"), COMMANDS, ids=[name for name, _ in COMMANDS])
def test_a_command_keeps_its_options(command, options):
    today = freeze.command_line()[command]
    assert {name: today.get(name) for name in options} == options
    assert not [name for name in today.keys() - options if today[name]["required"]]


def test_a_program_for_the_release_still_runs(warm, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(freeze.HERE / "program.py"))
    assert sorted(x.name for x in tmp_path.iterdir()) == ["mm1.html", "mm1.tex"]
