// SPDX-License-Identifier: GPL-3.0-or-later

#include "input_watch.h"

#include <fmt/format.h>

namespace gr::slm::dsp {

namespace {

//! A few pilots alone may be mirrored in any signal.
constexpr int fewest_mirrored_carriers = 6;

//! A stream may idle at its start for this many symbols.
constexpr int nearly_empty_patience = 256;

//! Whether every candidate of a real signal is real, as those of a user's own table may be.
bool keeps_signals_real(const candidate_table& table)
{
    for (int u = 1; u < table.num_candidates(); u++) {
        for (int bin = 1; 2 * bin < table.fft_len(); bin++) {
            const sample image = std::conj(table.rotation(u, table.fft_len() - bin));
            if (std::norm(table.rotation(u, bin) - image) > 1e-10F) {
                return false;
            }
        }
    }
    return table.kind() == index_kind::single;
}

} // namespace

input_watch::input_watch(const candidate_table& table, bool shift, reporter report)
    : d_fft_len(table.fft_len()),
      d_subblocks(table.subblocks()),
      d_shift(shift),
      d_filled(table, shift),
      d_report(std::move(report)),
      d_mirrored(!keeps_signals_real(table)),
      d_one_subblock(table.is_split() && d_subblocks > 1),
      d_nearly_empty_left(nearly_empty_patience),
      d_sync_words(d_fft_len)
{
}

void input_watch::observe(const sample* carriers, const sample* before, bool skipped)
{
    const symbol_view symbol(carriers, d_fft_len, d_shift);
    if (symbol.is_zero()) {
        return;
    }
    if (d_sync_words.open() && d_sync_words.observe(symbol, skipped)) {
        d_report("Each frame starts with the same symbol, which looks like a sync word but is "
                 "rotated like data, so a receiver cannot use it. Set skip_symbols to the number "
                 "of sync words, which is 2 in the stock chain, and len_tag_key to the tag that "
                 "starts a frame.");
    }
    if (skipped) {
        return;
    }
    if (d_mirrored.open() &&
        d_mirrored.add(symbol.is_mirrored() && symbol.is_varied(fewest_mirrored_carriers))) {
        d_report("The carriers are mirrored for a real signal, but the candidates break that "
                 "symmetry, so the real part of the output does not hold the data. Use a plain "
                 "IFFT, and slm.frame_precoder after the cyclic prefixer, which keeps the signal "
                 "real.");
    }
    if (d_one_subblock.open() && d_one_subblock.add(symbol.is_comb(d_subblocks))) {
        report_one_subblock(symbol);
        d_nearly_empty_left = 0;
    }
    if (d_nearly_empty_left > 0 && !d_filled.nearly_empty(carriers, before)) {
        d_nearly_empty_left = 0;
    } else if (d_nearly_empty_left > 0 && --d_nearly_empty_left == 0) {
        d_report(fmt::format("The first {} symbols have each had about {} carriers that are "
                             "neither zero nor fixed. A receiver cannot find the candidate from so "
                             "few, so they are sent unrotated. Fill more carriers, or use "
                             "slm.frame_precoder, which needs no index.",
                             nearly_empty_patience,
                             d_filled.count(carriers)));
    }
}

void input_watch::report_one_subblock(const symbol_view& symbol) const
{
    int spacing = d_subblocks;
    while (symbol.is_comb(2 * spacing)) {
        spacing *= 2;
    }
    // Three more stages spread the comb over 8 subblocks, as the default does with all carriers.
    const int stages = std::min(std::ilogb(spacing) + 3, most_stages(d_fft_len));
    d_report(fmt::format(
        "All carriers lie in one of the {} subblocks, as they are a multiple of {} apart. The "
        "candidates then only shift the symbol, and the PAPR does not fall. Use {} at both ends.",
        d_subblocks,
        spacing,
        (1 << stages) > spacing
            ? fmt::format("a set with stages={}, or candidate_set.conventional,", stages)
            : "candidate_set.conventional, as this fft_len allows too few stages,"));
}

} // namespace gr::slm::dsp
