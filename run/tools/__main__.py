"""python -m tools NAME ... runs one tool, and turns its failures into messages."""
import importlib
import sys

from parasplit import Error

try:
    importlib.import_module("." + sys.argv.pop(1), "tools").main()
except (Error, OSError) as fault:
    sys.exit(f"error: {fault}")
except KeyboardInterrupt:
    sys.exit(130)
