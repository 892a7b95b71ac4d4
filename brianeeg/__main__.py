"""``python -m brianeeg`` is the ``brianeeg`` command."""

from brianeeg.cli import main

if __name__ == "__main__":
    main()
