"""The arguments for balance that have a step of their own to show."""
