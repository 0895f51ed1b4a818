"""Prints where this Python looks for packages under a prefix, or would if it lay there."""
import os
import site
import sys

libraries = os.path.join(os.path.abspath(sys.argv[1]), "lib")
known = [path for path in site.getsitepackages() if path.startswith(libraries)]
print(os.path.relpath(known[0], sys.argv[1]) if known else
      "lib/python{}.{}/site-packages".format(*sys.version_info))
