"""From a model to theorems about it.

Trusted for the equations of each claim, and for every inference. Read `theorem` first.
"""
