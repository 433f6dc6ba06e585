"""`python -m natal` is the same as `natal`."""

from natal.cli import main

if __name__ == "__main__":
    main()
