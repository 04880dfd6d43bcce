"""Templates that users copied from a release go on working, all together or some alone."""

import re
import zipfile
from pathlib import Path

import pytest

RELEASES = sorted((Path(__file__).parent / "released").glob("templates-*.zip"))
ENTRIES = ("mm1-means", "age", "kelly-whittle", "little", "constant-service", "swapped-geometric")


@pytest.mark.parametrize("archive", RELEASES, ids=lambda x: x.stem)
@pytest.mark.parametrize("kept", ["all", "macros", "sections"])
def test_released_templates_still_write_a_book(run, tmp_path, archive, kept):
    with zipfile.ZipFile(archive) as release:
        texts = {x: release.read(x).decode() for x in release.namelist() if x.endswith(".j2")}
        macros = set(re.findall(r'import "(.*?)"', "".join(texts.values())))
        names = (
            x for x in texts if kept == "all" or (Path(x).name in macros) == (kept == "macros")
        )
        release.extractall(tmp_path / "mine", names)
    book = tmp_path / "book.tex"
    assert run("book", *ENTRIES, "-o", book, "--templates", tmp_path / "mine").code == 0
    source = book.read_text()
    assert source.count(r"\section{") >= len(ENTRIES)
    labels = re.findall(r"\\label\{(.*?)\}", source)
    assert set(re.findall(r"\\(?:eq)?ref\{(.*?)\}", source)) <= set(labels)
