"""A queue from its name in Kendall's notation, M/M/servers/capacity/population."""

from __future__ import annotations

import re
from collections.abc import Sequence

from symq.errors import ModelError
from symq.kernel.terms import INFINITY
from symq.model.model import Model
from symq.model.text import model_text, text
from symq.readers.language import read_model, with_measures

_NOTATION = re.compile(r"(M|G|GI|D|PH|[EH]_?\w?|M\^?\[?X\]?)\s*([/|][\s\w∞^-]*){2,}", re.IGNORECASE)
# With one class and exponential service, these disciplines all give the same chain.
_DISCIPLINE = re.compile(r"\s*[-/|\s]\s*(FIFO|FCFS|LIFO|LCFS|SIRO|PS|GD)\s*$", re.IGNORECASE)
_IN_ORDER = re.compile(r"\W*(FIFO|FCFS)?\s*", re.IGNORECASE)
_SIZE = re.compile(r"[1-9][0-9]{0,8}|[A-Za-z]")
_INFINITE = ("inf", "infinity", "infty", "∞", "oo")
_EXAMPLES = "M/M/1, M/M/c, M/M/3, M/M/1/K, M/M/c/c, M/M/c/K, M/M/inf or M/M/c/K/N"


def is_kendall(name: str) -> bool:
    return bool(_NOTATION.fullmatch(name.strip()))


def kendall_model(name: str) -> Model:
    """The capacity counts those in service. Each of a finite population arrives at rate lambda."""
    plain = _DISCIPLINE.sub("", name)
    arrivals, service, *written = (part.strip() for part in re.split("[/|]", plain))
    is_single = written[:1] == ["1"] and _IN_ORDER.fullmatch(name[len(plain) :])
    source = _source(written[1:]) if arrivals.upper() == "M" and is_single else ""
    if source and (server := _general(service)):
        title = f"title The M/{service}/{'/'.join(written)} queue"
        return read_model(f"{title}\nparam lambda > 0\n{server}\n{source}", name)
    if (arrivals + service).upper() != "MM":
        hint = "M/G/1, M/D/1, M/Ek/1 and M/D/1//N are known; write others into a .symq file"
        raise ModelError(f"{name} is not a Markov chain: both letters must be M", hint=hint)
    sizes = ["" if size.lower() in _INFINITE else size for size in written]
    if not (0 < len(sizes) <= 3 and written[0]) or not all(
        _SIZE.fullmatch(size) for size in sizes if size
    ):
        problem = f"after M/M, {name} needs up to three sizes: a positive number, a letter or inf"
        raise ModelError(problem, hint=_EXAMPLES)
    servers, capacity, population = [*sizes, "", ""][:3]
    n = next(letter for letter in "nxyz" if letter not in sizes)
    arrival = f"({population} - {n}) * lambda" if population else "lambda"
    busy = {"": n, capacity: n, "1": "1"}.get(servers, f"min({n}, {servers})")
    lines = [
        f"title The M/M/{'/'.join(size or '∞' for size in sizes)} queue",
        "param lambda, mu > 0",
        *_parameters(name, [size for size in sizes if size]),
        f"state {n} in 0..{capacity or population}",
        f"arrival: {n} -> {n} + 1 at {arrival}",
        f"service: {n} -> {n} - 1 at {f'{n} * mu' if busy == n else f'mu * {busy}'}",
    ]
    return read_model("\n".join(lines), name)


def kendall_node(name: str, measures: Sequence[str]) -> Model:
    """The same queue as a node, which has the order of service that a wait or a stay needs."""
    chain, plain = kendall_model(name), _DISCIPLINE.sub("", name)
    if chain.declared:
        return with_measures(chain, measures)
    order = re.sub(r"\W", "", name[len(plain) :]).lower()
    if order not in ("", "fifo", "fcfs", "ps"):
        hint = "write a file with a `node` line: `lifo` there interrupts the customer in service"
        raise ModelError(f"the waits of {name} depend on more than its name says", hint=hint)
    [n], servers = chain.variables, re.split("[/|]", plain)[2].strip()
    kind = (
        "infinite"
        if servers.lower() in _INFINITE
        else f"{'ps' if order == 'ps' else 'fifo'}({servers})"
    )
    lines = [x for x in model_text(chain).splitlines() if x.startswith(("title", "param"))]
    lines += [
        f"node {n.symbol}: {kind} at mu",
        f"arrive {n.symbol} at {text(chain.transitions[0].rate)}",
    ]
    lines += [f"where {n.symbol} <= {text(n.hi)}"] * (n.hi is not INFINITY)
    labels = {"arrival": f"arrive_{n.symbol}", "service": str(n.symbol)}

    def relabelled(line: str) -> str:
        head, sign, body = line.partition("=")
        return head + sign + re.sub(r"\b(arrival|service)\b", lambda x: labels[x[0]], body)

    return with_measures(read_model("\n".join(lines), name), list(map(relabelled, measures)))


def _source(sizes: Sequence[str]) -> str:
    """A Poisson stream, or a finite population that always finds room."""
    if not sizes:
        return "arrive n at lambda"
    capacity, population, *rest = (*sizes, "")
    has_room = capacity.lower() in ("", *_INFINITE) or capacity == population
    if len(rest) != 1 or not has_room or not _SIZE.fullmatch(population):
        return ""
    size = "" if population.isdigit() else f"param {population} in 1..\n"
    routes = "route source -> n\nroute n -> source"
    return f"{size}node source: infinite at lambda\n{routes}\npopulation {population}"


def _general(service: str) -> str:
    """The server of M/G/1, M/D/1 or M/Ek/1."""
    if service.upper() in ("G", "GI"):
        return "param m1, m2 > 0\nassume m2 >= m1^2\nnode n: fifo with moments m1, m2"
    if service.upper() == "D":
        return "param d > 0\nnode n: fifo lasting d"
    if erlang := re.fullmatch(r"[Ee]_?([2-9]|[a-mo-z])", service):
        k = erlang[1]
        stages = "" if k.isdigit() else f"param {k} in 1..\n"
        return f"param mu > 0\n{stages}node n: fifo in {k} stages at {k} * mu"
    return ""


def _parameters(name: str, sizes: list[str]) -> list[str]:
    """Declare the letters so that servers <= capacity <= population."""
    sizes = [size for k, size in enumerate(sizes) if size not in sizes[k + 1 : k + 2]]
    numbers = [int(size) for size in sizes if size.isdigit()]
    if numbers != sorted(numbers) or len(set(sizes)) < len(sizes):
        problem = f"in {name} the servers, capacity and population must not decrease"
        raise ModelError(problem, hint="the capacity counts those in service too, as in M/M/3/5")
    return [
        f"param {size} in {sizes[k - 1] if k else 1}..{next(filter(str.isdigit, sizes[k:]), '')}"
        for k, size in enumerate(sizes)
        if not size.isdigit()
    ]
