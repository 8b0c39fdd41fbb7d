"""`python -m gnssdrv`."""

from gnssdrv.cli import main

main()
