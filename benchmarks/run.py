"""Time symq and its peers as whole processes, and print a Markdown table against the targets.

The exit code is 1 if a target is missed. It needs a system with wait4, so not Windows.
"""

from __future__ import annotations

import argparse
import compileall
import os
import signal
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from importlib.util import find_spec
from pathlib import Path

import symq
from symq.api.catalogue import catalogue

HERE = Path(__file__).resolve().parent
SYMQ = (sys.executable, "-m", "symq")
PEER = (sys.executable, str(HERE / "peers.py"))
IMPORT = (sys.executable, "-c", "import sympy")

# Repeats stop once they have taken this many seconds.
PATIENCE = 30.0
# Every bundled derivation is run once, and this many of the slowest are then timed like the rest.
SLOWEST = 3


@dataclass(frozen=True)
class Row:
    """The target is a multiple of the `imports` time, a `lead` on the best peer, or `seconds`."""

    name: str
    work: str
    command: str
    imports: float = 0
    lead: float = 0
    seconds: float = 0
    megabytes: float = 0
    # The arguments of peers.py for SymPy, and whether Storm can take the chain.
    sympy: str = ""
    storm: bool = False


KELLY = "prove jackson --claim kelly"
ROWS = (
    Row("help", "`symq --help`", "--help", imports=0.6),
    Row("list", "`symq list`", "list", imports=0.6),
    Row("mmc", "M/M/c, six claims, LaTeX", "prove mmc.symq -o out.tex", imports=4, sympy="mmc"),
    Row("jackson", "Jackson by Kelly's lemma, any J", KELLY, imports=4),
    Row("jackson5", "The same, J = 5", f"{KELLY} --set J=5", imports=4, sympy="jackson 5"),
    Row("jackson25", "The same, J = 25", f"{KELLY} --set J=25", imports=20),
    Row("jackson50", "The same, J = 50", f"{KELLY} --set J=50", imports=20),
    Row("cycle", "Closed cycle of 3 queues, N = 20", "solve cycle.symq --set N=20",
        imports=4, sympy="cycle 20", storm=True),
    Row("tandem5", "Blocked tandem, buffers of 5", "solve tandem.symq --set B=5",
        lead=10, sympy="tandem 5", storm=True),
    Row("tandem7", "The same, buffers of 7", "solve tandem.symq --set B=7", seconds=60),
    Row("sparse", "2,000 states with rational rates", "solve sparse.symq",
        imports=40, sympy="sparse", storm=True),
)  # fmt: skip


@dataclass(frozen=True)
class Timing:
    """A run that was `stopped` at the time limit would have taken longer than `seconds`."""

    seconds: float
    megabytes: float
    stopped: bool
    failed: bool
    # The seconds that an import took at about the same moment, as a machine's speed drifts.
    unit: float = 0

    def __str__(self) -> str:
        if self.stopped:
            return f"over {self.seconds:.0f} s"
        return f"no answer after {self.seconds:.1f} s" if self.failed else f"{self.seconds:.2f} s"


@dataclass(frozen=True)
class Bench:
    folder: Path
    repeats: int
    limit: float
    cpu: bool
    peers: bool

    def once(self, command: Sequence[str]) -> Timing:
        start = time.perf_counter()
        quiet = subprocess.DEVNULL
        child = subprocess.Popen(command, cwd=self.folder, stdout=quiet, stderr=quiet)
        (timer := threading.Timer(self.limit, child.kill)).start()
        try:
            _, status, usage = os.wait4(child.pid, 0)
        finally:
            timer.cancel()
        elapsed = time.perf_counter() - start
        child.returncode = os.waitstatus_to_exitcode(status)
        stopped = child.returncode == -signal.SIGKILL and elapsed >= self.limit
        seconds = usage.ru_utime + usage.ru_stime if self.cpu else elapsed
        megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)
        return Timing(seconds, megabytes, stopped, child.returncode != 0)

    def after_import(self, command: Sequence[str]) -> Timing:
        unit = self.once(IMPORT).seconds
        return replace(self.once(command), unit=unit)

    def median(self, command: Sequence[str]) -> Timing:
        runs: list[Timing] = []
        while len(runs) < self.repeats and sum(x.seconds for x in runs) < PATIENCE:
            runs.append(self.after_import(command))
            if runs[-1].failed:
                return runs[-1]
        seconds = statistics.median(x.seconds for x in runs)
        unit = statistics.median(x.unit for x in runs)
        return Timing(seconds, max(x.megabytes for x in runs), False, False, unit)

    def rivals(self, row: Row) -> dict[str, Timing]:
        found = {}
        if self.peers and row.sympy:
            found["SymPy"] = self.median((*PEER, *row.sympy.split()))
        if self.peers and row.storm and find_spec("stormpy"):
            show = (*SYMQ, "show", *row.command.split()[1:], "--as", "prism")
            (self.folder / "chain.prism").write_bytes(
                subprocess.check_output(show, cwd=self.folder)
            )
            found["Storm"] = self.median((*PEER, "storm", "chain.prism"))
        return found


def line(row: Row, ours: Timing, rivals: dict[str, Timing]) -> tuple[str, str]:
    """The row of the table, and whether its target is met."""
    answered = [x.seconds for x in rivals.values() if x.stopped or not x.failed]
    if row.imports:
        target, allowed = f"≤ {row.imports:g} × import", row.imports * ours.unit
    elif row.lead:
        target, allowed = f"≥ {row.lead:g} × the best peer", min(answered, default=0) / row.lead
    else:
        target, allowed = f"≤ {row.seconds:g} s", row.seconds
    target += f", under {row.megabytes:g} MB" * bool(row.megabytes)
    is_small = not row.megabytes or ours.megabytes < row.megabytes
    met = "yes" if ours.seconds <= allowed and is_small and not ours.failed else "**no**"
    met = met if allowed or ours.failed else "no peer ran"
    peers = "; ".join(f"{name}: {timing}" for name, timing in rivals.items())
    figures = (f"{ours.unit:.2f} s", f"{ours.seconds / ours.unit:.1f}", f"{ours.megabytes:.0f}")
    cells = (row.work, ours, *figures, target, met)
    return f"| {' | '.join(map(str, cells))} | {peers} |", met


def bundled(bench: Bench) -> Iterator[tuple[Row, Timing]]:
    """The slowest derivations, the one that needs most memory, and any that fail."""
    first: dict[Row, Timing] = {}
    for entry in (x for chapter in catalogue() for x in chapter.entries):
        verb = "prove" if entry.proves or entry.refutes else "solve"
        command = f"{verb} {entry.name} -o out.tex"
        row = Row(entry.name, f"Bundled: `{entry.name}`", command, imports=10, megabytes=500)
        first[row] = bench.after_import((*SYMQ, *command.split()))
    ranked = sorted(first, key=lambda row: -first[row].seconds / first[row].unit)
    largest = max(first, key=lambda row: first[row].megabytes)
    for row in dict.fromkeys((*ranked[:SLOWEST], largest, *(x for x in first if first[x].failed))):
        yield row, bench.median((*SYMQ, *row.command.split()))
    middle = ranked[len(ranked) // 2]
    work = f"Bundled: the median of all {len(ranked)}"
    yield Row(middle.name, work, middle.command, imports=10, megabytes=500), first[middle]


def lines(bench: Bench, names: Sequence[str]) -> Iterator[tuple[str, str]]:
    for row in (x for x in ROWS if x.name in names):
        yield line(row, bench.median((*SYMQ, *row.command.split())), bench.rivals(row))
    if "bundled" in names:
        yield from (line(row, timing, {}) for row, timing in bundled(bench))


def main() -> int:
    names = [*(row.name for row in ROWS), "bundled"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", nargs="+", choices=names, default=names, metavar="ROW",
                        help=f"some of: {', '.join(names)}")  # fmt: skip
    parser.add_argument("--repeats", type=int, default=5, help="runs for each median (5)")
    parser.add_argument("--limit", type=float, default=60, help="seconds for one run (60)")
    parser.add_argument("--no-peers", action="store_true", help="leave out SymPy and Storm")
    parser.add_argument("--cpu", action="store_true", help="count CPU time, on a busy machine")
    options = parser.parse_args()
    if options.repeats < 1 or not options.limit > 0:
        parser.error("--repeats and --limit must be positive")
    # An installed package has its bytecode, and a checkout may not.
    compileall.compile_dir(Path(symq.__file__).parent, quiet=2)
    missed = False
    with tempfile.TemporaryDirectory() as folder:
        for model in (HERE / "models").iterdir():
            Path(folder, model.name).symlink_to(model)
        bench = Bench(
            Path(folder), options.repeats, options.limit, options.cpu, not options.no_peers
        )
        print(f"Times are {'CPU' if options.cpu else 'elapsed'} time.\n")
        print("| Work | symq | Import | × import | Peak MB | Target | Met | Peers |")
        print("|---|--:|--:|--:|--:|---|---|---|")
        for text, met in lines(bench, options.rows):
            print(text, flush=True)
            missed |= met == "**no**"
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
