"""A proof tree, arranged for a reader. No answer depends on it."""
