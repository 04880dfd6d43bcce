"""A customer who joins a queue sees the stationary law of the same system, or of a smaller one."""

from symq.theory.queues.arrivals import meaning

CLAIM = meaning("arrivals")
