"""The `nnue-tools` command, which is also `python -m nnue`."""

import signal
import sys

from nnue._native import run


def main() -> int:
    # Python's handler would only note a Ctrl-C that comes before the command has set its own.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    return run(["nnue-tools", *sys.argv[1:]])


if __name__ == "__main__":
    sys.exit(main())
