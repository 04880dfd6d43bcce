"""Ways in which a function may return something wrong, and a switch in each untrusted one."""

import ast
import dataclasses
import functools
import importlib
import importlib.machinery
import inspect
import pkgutil
import random
import sys
from collections.abc import Iterator, Mapping
from fractions import Fraction

import symq

KINDS = ("doubled", "shifted", "negated", "dropped")


def untrusted():
    """The packages that do not say what they are trusted for."""
    for package in (x for x in pkgutil.iter_modules(symq.__path__) if x.ispkg):
        with open(f"{package.module_finder.path}/{package.name}/__init__.py") as source:
            if "Trusted for" not in (ast.get_docstring(ast.parse(source.read())) or ""):
                yield f"symq.{package.name}"


class Fault:
    """The function called `name` returns something wrong, in this `share` of its calls."""

    def __init__(self, name="", kind="", share=1.0, seed=0):
        self.name, self.kind, self.share = name, kind, share
        self.chance, self.theorems = random.Random(seed), []
        self.reached, self.has_struck = set(), False

    def strike(self, value):
        if isinstance(value, Iterator):
            return self._items(value)
        if self.chance.random() >= self.share:
            return value
        new = self.wrong(value)
        self.has_struck |= new is not value
        return new

    def _items(self, items):
        for place, item in enumerate(items):
            if self.kind == "dropped" and place == 0 and self.chance.random() < 0.5:
                self.has_struck = True
            else:
                yield self.strike(item)

    def wrong(self, value):
        """`value` itself, if this kind of fault cannot change it."""
        from sympy import Basic

        from symq.kernel.field import Quotient
        from symq.kernel.poly import Poly, constant
        from symq.theory.theorem import Theorem

        if isinstance(value, bool):
            return not value
        if isinstance(value, Basic):
            return self._term(value)
        if isinstance(value, Theorem):  # None can be forged, but another may be at hand.
            others = [x for x in self.theorems if x is not value]
            return self.chance.choice(others) if others else None
        if isinstance(value, int | float | Fraction) or type(value).__module__.startswith("flint"):
            return self._number(value, 1)
        if isinstance(value, Poly):
            return self._number(value, constant(1))
        if isinstance(value, Quotient):
            return self._number(value, Quotient(value.bottom, value.bottom))
        if isinstance(value, str):
            return f"(not {value})" if value.startswith("(") else value
        return self._whole(value)

    def _number(self, x, one):
        zero = x - x
        return {"doubled": x + x, "shifted": x + one, "negated": zero - x}.get(self.kind, zero)

    def _term(self, term):
        from symq.kernel import terms as t

        parts = [x for x in term.args if isinstance(x, t.Node)]
        if self.kind == "dropped":
            if isinstance(term, t.If):
                return self.chance.choice(term.args[1:])
            if isinstance(term, t.Add | t.Mul | t.And | t.Or | t.Min | t.Max):
                return type(term)(*term.args[1:]) if len(term.args) > 2 else term.args[-1]
            return self._inside(term, parts)
        if isinstance(term, t.Named) or (parts and self.chance.random() < 0.3):
            return self._inside(term, term.args[1:] if isinstance(term, t.Named) else parts)
        if isinstance(term, t.Compare) and self.kind != "negated":
            return type(term)(term.left, self._term(term.right))
        if isinstance(term, t.Compare | t.And | t.Or | t.Not | t.ForAll) or term.is_Boolean:
            return t.negate(term)
        if self.kind == "shifted":
            return t.plus(term, 1)
        scale = t.number(2 if self.kind == "doubled" else -1)
        return scale * term if term.is_Number else t.mul(scale, term)

    def _inside(self, term, parts):
        if not parts:
            return term
        old = self.chance.choice(parts)
        new = self._term(old)
        return type(term)(*(new if x is old else x for x in term.args))

    def _whole(self, value):
        """With one of its parts wrong, or left out."""
        if dataclasses.is_dataclass(value) and not isinstance(value, type):
            parts = {x.name: getattr(value, x.name) for x in dataclasses.fields(value) if x.init}
            return self._one_of(value, parts, lambda new: dataclasses.replace(value, **new), False)
        if isinstance(value, Mapping):
            return self._one_of(value, dict(value), dict, True)
        if hasattr(value, "_fields"):
            return self._one_of(value, value._asdict(), lambda new: type(value)(**new), False)
        if type(value) in (tuple, list, set, frozenset):
            parts = dict(enumerate(value))
            return self._one_of(value, parts, lambda new: type(value)(new.values()), True)
        return value

    def _one_of(self, value, parts, build, may_shrink):
        for key in self.chance.sample(list(parts), len(parts)):
            if may_shrink and self.kind == "dropped" and self.chance.random() < 0.6:
                return build({k: x for k, x in parts.items() if k != key})
            if (new := self.wrong(parts[key])) is not parts[key]:
                return build({**parts, key: new})
        return value


fault = Fault()
FUNCTIONS = []


def switched(name):
    def decorate(function):
        @functools.wraps(function)
        def call(*arguments, **options):
            fault.reached.add(name)
            value = function(*arguments, **options)
            if type(value).__name__ == "Theorem":
                fault.theorems.append(value)
            return fault.strike(value) if name == fault.name else value

        is_special = function.__name__.startswith("__") or inspect.iscoroutinefunction(function)
        return function if is_special else call

    return decorate


class Switching(importlib.machinery.SourceFileLoader):
    """Gives every function of a module its switch, also the methods and the inner functions."""

    def get_code(self, fullname):
        tree = ast.parse(self.get_data(self.path))
        self._visit(tree, fullname)
        return compile(ast.fix_missing_locations(tree), self.path, "exec")

    def _visit(self, node, prefix):
        for child in ast.iter_child_nodes(node):
            is_named = isinstance(child, ast.FunctionDef | ast.ClassDef)
            name = f"{prefix}.{child.name}" if is_named else prefix
            if isinstance(child, ast.FunctionDef) and not child.name.startswith("__"):
                FUNCTIONS.append(name)
                switch = f"__import__({__name__!r}, fromlist=['_']).switched({name!r})"
                child.decorator_list.append(ast.parse(switch, mode="eval").body)
            self._visit(child, name)


def install():
    """Import the untrusted packages with their switches. None of them may be loaded yet."""
    packages = tuple(untrusted())

    class Finder:
        @staticmethod
        def find_spec(name, path=None, target=None):
            if ".".join(name.split(".")[:2]) not in packages:
                return None
            if (spec := importlib.machinery.PathFinder.find_spec(name, path)) is not None:
                spec.loader = Switching(name, spec.origin)
            return spec

    assert not any(x in sys.modules for x in packages)
    sys.meta_path.insert(0, Finder)
    for package in map(importlib.import_module, packages):
        for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
            importlib.import_module(module.name)
