"""Record what a release offers and answers. Run it with that release's Python:

    python tests/released/freeze.py NAME

The records of earlier releases are never written again: they are what users rely on.
"""

import inspect
import json
import subprocess
import sys
import zipfile
from pathlib import Path

import typer

import symq

HERE = Path(__file__).parent

COMMANDS = [
    *(f"prove {x}.symq" for x in ("mm1k", "tandem", "triangle", "machine-repair", "squares")),
    *(f"prove {x}.symq" for x in ("ring", "no-stability", "off-by-one-at-c", "typo")),
    "prove tandem.symq --claim detailed --claim kolmogorov",
    "prove mm1k.symq typo.symq off-by-one-at-c.symq --claim global",
    "prove M/M/1 --claim detailed",
    "prove symbolic-generator.csv --claim kolmogorov",
    *(f"solve {x}.symq" for x in ("blocked-tandem", "erlang-loss", "feedback-network", "mm1k")),
    *(f"solve {x}.symq" for x in ("central-server", "unequal-servers", "overloaded")),
    *(f"solve {x.name}" for x in sorted(HERE.glob("models/*.csv"))),
    "solve central-server.symq --set N=6",
    "solve M/M/1",
    "solve M/M/2 --set lambda=1.5 --set mu=1",
    "solve M/M/1 --set lambda=2 --set mu=1",
]


def parameters(function):
    """Each parameter as its name, its kind and its default."""
    found = inspect.signature(function).parameters.values()
    return [
        f"{x.name} {x.kind.name} {'' if x.default is x.empty else repr(x.default)}" for x in found
    ]


def members(thing):
    """The public attributes, with the parameters of those that symq defines as methods."""
    found = {name: getattr(thing, name) for name in dir(thing) if not name.startswith("_")}
    return {
        name: parameters(x) if inspect.isroutine(x) and is_ours(x) else None
        for name, x in found.items()
    }


def is_ours(thing):
    return str(getattr(thing, "__module__", "")).startswith("symq")


def examples():
    """An instance of each class that is not SymPy's, as some attributes are set only on those."""
    model = symq.parse(HERE.joinpath("models/off-by-one-at-c.symq").read_text("utf-8"))
    report = symq.prove(model, "global")
    made = [symq.Jump({}, 1), symq.Balance("a", "b"), symq.Node(1), symq.Sequences(1, 2)]
    found = [model, report, report["global"], report["global"].counterexample, *made]
    found += [symq.solve(symq.load("M/M/1")), symq.ModelError("wrong"), symq.Service(1)]
    return {type(x).__name__: x for x in found}


def library():
    """Users call every name but those of the answers, whose constructors are symq's own affair."""
    instances = examples()

    def entry(name):
        thing = getattr(symq, name)
        is_called = callable(thing) and name not in ("Report", "Result", "Solution")
        called = {"()": parameters(thing)} if is_called else {}
        return called | (members(instances[name]) if name in instances else {})

    return {name: entry(name) for name in symq.__all__}


def command_line():
    """What is typed for each parameter, and whether it is a flag, repeatable, or required."""
    from symq.cli.main import app

    def entries(command):
        for x in command.params:
            is_flag = bool(getattr(x, "is_flag", False))
            about = {"flag": is_flag, "many": x.multiple or x.nargs == -1, "required": x.required}
            default = {"default": x.default} if isinstance(x.default, str | float) else {}
            for name in x.opts if x.param_type_name == "option" else ["ARGUMENT"]:
                yield name, about | default

    group = typer.main.get_command(app)
    return {name: dict(entries(x)) for name, x in {"": group, **group.commands}.items()}


def answer(command):
    arguments = [sys.executable, "-m", "symq", *command.split(), "--json"]
    done = subprocess.run(arguments, cwd=HERE / "models", capture_output=True)
    return {"exit": done.returncode, "json": json.loads(done.stdout)}


def save(path, record):
    lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in record.items())
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")


def archive(path, folder, pattern):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as files:
        for file in sorted(folder.rglob(pattern)):
            files.write(file, file.relative_to(folder))


def freeze(release):
    from symq import resources

    archive(HERE / f"templates-{release}.zip", resources.templates(), "*.j2")
    archive(HERE / f"derivations-{release}.zip", resources.contents().parent, "*.symq")
    save(HERE / f"library-{release}.json", library())
    save(HERE / f"commands-{release}.json", command_line())
    save(HERE / f"answers-{release}.json", {x: answer(x) for x in COMMANDS})


def recorded(kind):
    """The entries of every release's record of this kind."""
    paths = sorted(HERE.glob(f"{kind}-*.json"))
    return [item for path in paths for item in json.loads(path.read_text("utf-8")).items()]


if __name__ == "__main__":
    freeze(sys.argv[1])
