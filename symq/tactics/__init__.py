"""How the theorem on each claim is reached: the proposals that its inference needs."""

import symq.simplify  # noqa: F401  It becomes the kernel's advisor on assumed equations.
