# SPDX-License-Identifier: GPL-3.0-or-later
"""Moves samples and packets between files, Python and flowgraphs, for gr_slm."""
