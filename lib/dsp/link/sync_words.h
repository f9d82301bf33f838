// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/detection/carrier_layout.h"

#include <optional>

namespace gr::slm::dsp {

//! N carriers with DC at N/2, or nothing for the default.
using optional_word = std::optional<std::vector<sample>>;

/*!
 * The one or two symbols that open a burst, each scaled to the energy of a data symbol.
 *
 * The first uses every second carrier, so its halves repeat. An empty \p second leaves that word
 * out. The defaults have a low PAPR of their own, and are on-air format.
 */
value_lists make_sync_words(const carrier_layout& layout,
                            const optional_word& first,
                            const optional_word& second);

} // namespace gr::slm::dsp
