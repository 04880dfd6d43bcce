"""Shorter forms of a term, and advice for the kernel. Nothing here is trusted."""

from symq.kernel.advice import advisor
from symq.simplify import multiples

advisor.combination = lambda *question: multiples.combination(*question)
advisor.hidden_case = lambda *question: multiples.hidden_case(*question)
