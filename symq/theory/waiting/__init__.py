"""The wait and the stay of a customer at a node, in equilibrium.

Read `worksheet`, `times` and `exponentials` first. Then `servers` is about a single server with
Poisson arrivals, `stages` and `tagged` about exponential servers, and `visits` chooses among them.
Variances, conditional measures and what events see are in `conditional`.
"""
