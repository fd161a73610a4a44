"""`python -m annoadapt`: the same as the command `annoadapt`."""

from annoadapt.cli import main

main()
