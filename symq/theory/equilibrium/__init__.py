"""When a balanced guess is a stationary distribution, and when there is none."""
