import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from hatchling.builders.wheel import WheelBuilder
from paths import ROOT

from symq import resources


@pytest.fixture(scope="module")
def unpacked(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    [wheel] = WheelBuilder(str(ROOT)).build(directory=str(folder), versions=["standard"])
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(folder / "site")
    return folder / "site"


def files(folder):
    paths = (path.relative_to(folder) for path in folder.rglob("*") if path.is_file())
    return {path for path in paths if "__pycache__" not in path.parts}


@pytest.mark.parametrize("name", ["templates", "derivations"])
def test_the_wheel_holds_every_data_file(unpacked, name):
    assert files(unpacked / "symq" / "data" / name) == files(ROOT / name) != set()


def test_the_wheel_holds_every_file_of_the_package(unpacked):
    assert files(ROOT / "symq") <= files(unpacked / "symq")


def test_an_installed_wheel_finds_its_own_data(unpacked):
    script = "from symq.resources import *; print(templates(), *derivations().values(), sep='\\n')"
    found = subprocess.check_output([sys.executable, "-c", script], cwd=unpacked, text=True)
    paths = [Path(line) for line in found.splitlines()]
    assert len(paths) == 1 + len(resources.derivations())
    assert all(path.exists() and path.is_relative_to(unpacked.resolve()) for path in paths)


def test_no_two_derivations_share_a_name():
    assert len(resources.derivations()) == len(list((ROOT / "derivations").rglob("*.symq")))
