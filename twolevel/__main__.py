"""`python -m twolevel` is the `twolevel` command."""

from twolevel.cli import main

if __name__ == "__main__":
    main()
