"""The `symq` program, also run as `python -m symq`."""

import contextlib
import gc
import os
import sys

# Typer's exit code after Ctrl-C.
_INTERRUPTED = 130


def main() -> None:
    # Nearly all that a run builds is in use until it ends, so looking for garbage, and tidying
    # up on the way out, would take a third of the time of a short one.
    gc.set_threshold(2_000_000)
    code = _run()
    for stream in filter(None, (sys.stdout, sys.stderr)):
        with contextlib.suppress(OSError):
            stream.flush()
    os._exit(code)


def _run() -> int:
    """Ctrl-C may come before a command has begun, and an error may find nowhere to be printed."""
    try:
        from symq.cli.main import app

        app(prog_name="symq")
    except SystemExit as ending:
        if ending.code != _INTERRUPTED:
            return int(ending.code or 0)
    except KeyboardInterrupt:
        pass
    except OSError as error:
        with contextlib.suppress(OSError):
            print(f"error: {error.strerror}", file=sys.stderr)
        return 2
    return 3


if __name__ == "__main__":
    main()
