# SPDX-License-Identifier: GPL-3.0-or-later
"""The schemes that GNU Radio Companion and the command line offer."""

# For each factory of candidate_set, the arguments that follow fft_len, in order.
ARGUMENTS = {
    "designed": ("num_candidates", "stages"),
    "chained": ("num_candidates", "stages"),
    "per_subblock": ("num_candidates", "stages"),
    "mj": ("num_candidates", "stages"),
    "random": ("num_candidates", "stages", "seed"),
    "conventional": ("num_candidates", "seed"),
    "lim": ("num_candidates", "stages", "seed"),
    "partial": ("num_candidates", "stages", "seed", "fraction"),
    "from_table": ("shifts", "phases"),
}
