"""Run the command line as ``python -m stab2``."""

from stab2.cli.app import main

if __name__ == "__main__":
    main()
