// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/ofdm/carrier_layout.h"

#include <array>
#include <optional>

/*!
 * \file
 * The known symbols that open a burst. Each has DC at N/2 and the energy of a data symbol, and all
 * are part of the on-air format.
 */

namespace gr::slm::dsp {

//! N carriers with DC at N/2, or no value for the default.
using optional_word = std::optional<std::vector<sample>>;

/*!
 * The one or two sync words of format 1.
 *
 * The first uses every second carrier, so its two halves repeat. An empty \p second leaves that
 * word out. The defaults have a low PAPR.
 */
value_lists make_sync_words(const carrier_layout& layout,
                            const optional_word& first,
                            const optional_word& second);

//! Whether each word of format 2's preamble uses the even (0) or the odd (1) carriers.
constexpr std::array<int, 4> coded_preamble_parities{ 0, 1, 1, 0 };

/*!
 * The four words of format 2's preamble: two rising chirps and two falling ones.
 *
 * The second half of an even word repeats the first, and that of an odd word negates it. A steady
 * tone cannot imitate this change of sign, which is what the receiver searches for. Each carrier is
 * also empty in two words, where the receiver can measure the interference on it.
 */
value_lists make_coded_preamble(const carrier_layout& layout);

//! Whether the odd and the even \p carriers each number at least two, and at least a third.
bool has_both_parities(const std::vector<int>& carriers);

} // namespace gr::slm::dsp
