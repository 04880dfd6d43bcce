"""Networks with classes, whose nodes are quasi-reversible."""
