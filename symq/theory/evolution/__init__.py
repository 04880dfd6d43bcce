"""The state at a given time, and its limit."""
