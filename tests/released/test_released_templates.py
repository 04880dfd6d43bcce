"""Templates that users copied from a release go on working, all together or some alone.

With SYMQ_EFFORT set, every released derivation is written in every style.
"""

import gc
import os
import re
import zipfile
from pathlib import Path

import jinja2
import pytest
from freeze import HERE

from symq.derivation import claims

RELEASES = sorted(HERE.glob("templates-*.zip"))
LATEST = "c0470ff"
IS_LONG = "SYMQ_EFFORT" in os.environ
ENTRIES = ("mm1-means", "age", "kelly-whittle", "little", "constant-service", "swapped-geometric")
STYLES = ("article", "slides", "exercise", "fragment")

# Between them, with a book, these reach every template that a user's copy can replace.
PROVED = """
pollaczek-khinchine birth-death-equations central-server three-state-loop supermarket-counters
pure-birth-explosion common-capacity kelly-network pasta tree tandem mm1-sojourn burke path-products
kelly-whittle sum-of-queues little best-route age
"""
DOCUMENTS = [
    *(("prove", name) for name in PROVED.split()),
    *(("solve", name) for name in ("explosion", "three-state-loop")),
    ("prove", "kelly-network", "--detail=full"),
    ("solve", "cell-with-guard-channels"),
    ("prove", HERE / "models/squares.symq"),
    ("prove", HERE / "models/unequal-fifo.symq"),
    ("prove", HERE / "models/ordered-one-class.symq", "--claim=detailed"),
]
# A notebook's summaries take no folder of templates.
NOT_REPLACEABLE = {"answer.tex.j2", "verdicts.tex.j2"}


def unpacked(kind, folder):
    with zipfile.ZipFile(HERE / f"{kind}-{LATEST}.zip") as release:
        release.extractall(folder / kind)
    return folder / kind


def check_references(source):
    labels = re.findall(r"\\label\{(.*?)\}", source)
    assert set(re.findall(r"\\(?:eq)?ref\{(.*?)\}", source)) <= set(labels)


@pytest.fixture(autouse=True)
def inline(monkeypatch):
    """The documents share their proofs, and look for garbage as seldom as the program does."""
    monkeypatch.setenv("SYMQ_INLINE", "1")
    threshold = gc.get_threshold()
    gc.set_threshold(2_000_000)
    yield
    gc.set_threshold(*threshold)


@pytest.fixture
def write(run, tmp_path):
    """Write a document from the latest release's templates."""
    templates = unpacked("templates", tmp_path)
    released = {x.stem: x for x in unpacked("derivations", tmp_path).rglob("*.symq")}

    def document(command, model, *options, ending="tex"):
        (path := tmp_path / f"document.{ending}").unlink(missing_ok=True)
        source = released.get(model, model)
        ran = run(command, source, *options, "-o", path, "--templates", templates)
        assert path.exists() and not ran.err, (command, model, *options, ran.err)
        check_references(text := path.read_text("utf-8"))
        return text

    return document


def test_every_released_template_is_still_used_and_works(write, tmp_path, monkeypatch):
    used, get_source = set(), jinja2.FileSystemLoader.get_source

    def noting(*arguments):
        found = get_source(*arguments)
        used.add(Path(found[1]))
        return found

    monkeypatch.setattr(jinja2.FileSystemLoader, "get_source", noting)
    for arguments in DOCUMENTS:
        write(*arguments)
    for style in ("slides", "exercise"):
        write("prove", "mm1", f"--style={style}")
    write("book", "mm1")
    for style in ("article", "fragment"):
        assert "<math" in write("prove", "mm1", f"--style={style}", ending="html")
    monkeypatch.delitem(claims._USUAL, "detailed")  # No known model has a proof without steps.
    assert "not\nset out here" in write("prove", "mm1")
    assert {x.name for x in set(tmp_path.rglob("*.j2")) - used} == NOT_REPLACEABLE


def derivations():
    with zipfile.ZipFile(HERE / f"derivations-{LATEST}.zip") as release:
        return [Path(name).stem for name in release.namelist()]


@pytest.mark.parametrize("name", derivations() if IS_LONG else ["mm1"])
def test_released_templates_write_a_derivation_in_every_style(write, name):
    for command in ("prove", "solve"):
        assert len({write(command, name, f"--style={x}") for x in STYLES}) == len(STYLES)


MIXES = [(x, kept) for x in RELEASES for kept in ("all", "macros", "sections")]
if not IS_LONG:  # All of the latest release's together are tested above.
    MIXES = [(x, kept) for x, kept in MIXES if (LATEST in x.name) != (kept == "all")]


@pytest.mark.parametrize(("archive", "kept"), MIXES, ids=lambda x: getattr(x, "stem", x))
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
    source = book.read_text("utf-8")
    assert source.count(r"\section{") >= len(ENTRIES)
    check_references(source)
