"""The balance equations, and Kelly's lemma."""
