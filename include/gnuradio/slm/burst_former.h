// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/slm/frame_format.h>

namespace gr::slm {

/*!
 * \brief Adds cyclic prefixes to the symbols of a frame, and limits them to magnitude 1.
 *
 * Each input item is the N samples of one symbol, and a tag gives each frame's length in symbols.
 * The output is samples, with the burst's exact length under the same key. A "tx_eob" tag goes to
 * the burst's last sample, and any other to the first sample of its symbol.
 */
class SLM_API burst_former : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<burst_former>;

    //! \p rolloff: neighbouring symbols overlap by this many samples less one.
    static sptr make(const frame_format& format,
                     int rolloff = 0,
                     const std::string& len_tag_key = "packet_length");

    virtual uint64_t limited_samples() const = 0;
};

} // namespace gr::slm
