"""Arguments in, text out; no engineering.

Nothing heavy is imported here or at the top of a module of this package, so that `--help` answers at once.
"""

import sys

# This is the command's first import, and Ctrl-C may come before there is a command to answer it.
try:
    from synth.cli.group import COMMANDS, main
except KeyboardInterrupt:
    print("synth: interrupted", file=sys.stderr)
    sys.exit(130)

__all__ = ["COMMANDS", "main"]
