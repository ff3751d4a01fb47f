"""``python -m centralnorm``."""

from centralnorm.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
