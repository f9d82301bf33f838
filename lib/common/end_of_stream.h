// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/block_detail.h>
#include <gnuradio/buffer_reader.h>

namespace gr::slm {

/*!
 * Whether the block upstream is done, and all that it wrote has been read. A block that holds items
 * back then asks for no input in forecast(), and so gets the calls that it needs to send them.
 */
inline bool input_has_ended(const gr::block& block)
{
    const gr::buffer_reader_sptr reader = block.detail()->input(0);
    const gr::thread::scoped_lock lock(*reader->mutex());
    return reader->done() && reader->items_available() == 0;
}

} // namespace gr::slm
