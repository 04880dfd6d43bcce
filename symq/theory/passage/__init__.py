"""From a start until a set is hit: first-step equations, and their minimal solution."""
