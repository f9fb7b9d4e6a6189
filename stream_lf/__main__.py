import sys

from stream_lf.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
