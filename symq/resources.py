"""Where the templates and the bundled derivations are, in a checkout or an installed wheel."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent


def _folder(name: str) -> Path:
    """A wheel holds the folder inside the package, a checkout beside it."""
    packaged = _PACKAGE / "data" / name
    return packaged if packaged.is_dir() else _PACKAGE.parent / name


def templates() -> Path:
    """The folder of Jinja2 templates."""
    return _folder("templates")


def contents() -> Path:
    """The file that puts the bundled derivations in order."""
    return _folder("derivations") / "contents.toml"


def derivations() -> dict[str, Path]:
    """The file of each bundled derivation, by its name, in alphabetical order."""
    return dict(sorted((path.stem, path) for path in _folder("derivations").rglob("*.symq")))


def claims() -> tuple[str, ...]:
    """The claims that have a module of their own. Reading a model needs only their names."""
    modules = (_PACKAGE / "theory" / "claims").glob("[a-z]*.py*")
    return tuple(sorted({path.stem for path in modules}))
