"""The ways to a measure that the stationary distribution does not give.

Each module defines `answer(work, measure)`, which returns a theorem on the measure, or None if it
is of another kind. One with a lower `RANK` is tried first, and the stationary law has the rank 0. A
module may also define `law(model)`,
for a stationary distribution that the searches have not found.
"""
