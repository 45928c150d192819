"""`python -m mse`."""

from mse.cli import main

main()
