"""The claim `transient`, which is settled by classifying the states."""

from functools import partial

from symq.tactics.classifying import settle

argue = partial(settle, "transient")
