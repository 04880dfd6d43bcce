"""Looking for admissible values, and for counterexamples among them."""
