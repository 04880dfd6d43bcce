"""Means in equilibrium without a formula for the law: E[Qf] = 0, under a drift condition."""
