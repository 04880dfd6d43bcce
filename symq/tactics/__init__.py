"""How the theorem on each claim is reached: the proposals that its inference needs."""
