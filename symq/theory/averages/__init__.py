"""Named averages over a law, for the claims that report them."""
