"""Solutions that use a theorem instead of proving it, and the working of their measures."""
