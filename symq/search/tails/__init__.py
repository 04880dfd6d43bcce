"""Laws whose tails are sums of geometric terms."""
