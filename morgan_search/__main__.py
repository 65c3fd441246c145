"""`python -m morgan_search`."""

from morgan_search.cli.main import main

if __name__ == "__main__":
    main()
