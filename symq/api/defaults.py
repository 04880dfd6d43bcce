"""Settings that the command line needs before it imports anything slow."""

import os
import sys

# The version of the JSON objects.
FORMAT = 1
# The time allowed for one claim, or for solving one model.
SECONDS = 60.0


def is_inline() -> bool:
    """Whether work stays in this process and thread. WebAssembly has no others."""
    asked = os.environ.get("SYMQ_INLINE", "") not in ("", "0")
    return asked or sys.platform in ("emscripten", "wasi")
