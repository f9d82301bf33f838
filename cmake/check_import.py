# SPDX-License-Identifier: GPL-3.0-or-later
"""Imports the package that was built in the folder given, and explains a failure."""

import os
import sys

import gnuradio

gnuradio.__path__.insert(0, os.path.join(sys.argv[1], "gnuradio"))  # ahead of an installed copy
try:
    from gnuradio import slm  # noqa: F401
except ImportError as error:
    if "unknown base type" in str(error):
        cause = ("It was built with another pybind11 than GNU Radio was. Set -Dpybind11_DIR to the "
                 "version that `gnuradio-config-info --pybind` prints.")
    elif isinstance(error, ModuleNotFoundError):
        cause = f"Install the Python package {error.name} for that interpreter."
    else:
        cause = ("It may have been built against other libraries than those that GNU Radio loads. "
                 "Build it in a new folder, in the environment in which you run GNU Radio.")
    sys.exit(f"gr-slm was built, but {sys.executable} cannot import it:\n    {error}\n{cause}")
