# SPDX-License-Identifier: GPL-3.0-or-later
"""CMake writes this module, with the version of the project."""

__version__: str
