"""`python -m vnskmed`."""

from vnskmed.cli import main

if __name__ == "__main__":
    main(prog_name="vnskmed")
