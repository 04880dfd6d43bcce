"""As for `arrivals`, or else the customer sees the stationary law, given that it is let in."""

from symq.theory.queues.arrivals import meaning

CLAIM = meaning("admitted")
