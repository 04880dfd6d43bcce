"""Text, matrices and SymPy expressions as a `Model`.

Trusted for reading: a theorem is about the model as it was read.
"""
