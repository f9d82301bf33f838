// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>

#include <algorithm>
#include <cstddef>

namespace gr::slm {

/*!
 * The samples that the fast blocks want a stream buffer to hold. GNU Radio's default is 8,192, with
 * which their threads spend a fifth of the time waking each other.
 */
constexpr long large_buffer_len = 32768;

//! The same size in items of \p item_len samples. The scheduler needs room for at least four.
inline long large_buffer_items(size_t item_len, long buffer_len = large_buffer_len)
{
    return std::max(4L, buffer_len / static_cast<long>(item_len));
}

/*!
 * A block that has set a minimum output buffer calls this from stop(). GNU Radio 3.10.5 records
 * the size that it allocated as the maximum, and in the next run any maximum makes it ignore the
 * minimum and warn about the smaller buffer. A maximum below the large size may be the user's
 * own, and stays.
 */
inline void forget_allocated_size(gr::block& block, long buffer_len = large_buffer_len)
{
    const size_t item_len = block.output_signature()->sizeof_stream_item(0) / sizeof(gr_complex);
    if (block.max_output_buffer(0) >= large_buffer_items(item_len, buffer_len)) {
        block.set_max_output_buffer(0, -1);
    }
}

} // namespace gr::slm
