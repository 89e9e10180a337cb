"""The `slabtree` command. It undoes what makes a Python process differ from the binary's."""

import os
import signal
import sys

from slabtree import _engine


def main() -> int:
    # Python's handler would run only after the job. It is not installed where the signal is ignored.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    _open_standard_streams()
    return _engine.main(["slabtree", *sys.argv[1:]])


def _open_standard_streams() -> None:
    """Otherwise a file of the job would get the number of a closed stream, and what is meant for that."""
    while (descriptor := os.open(os.devnull, os.O_RDWR)) <= 2:
        pass
    os.close(descriptor)


if __name__ == "__main__":
    sys.exit(main())
