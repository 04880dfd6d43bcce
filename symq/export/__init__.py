"""A proof for another solver to check."""
