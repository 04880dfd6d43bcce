"""`python -m symq`."""

from symq.cli.main import main

main()
