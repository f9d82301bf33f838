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

//! Gives a block with complex output a buffer of \p Samples, unless its user has set a maximum.
template <class Interface, long Samples = large_buffer_len>
class with_large_output : public Interface
{
public:
    /*!
     * GNU Radio 3.10.5 records the size that it allocated as the maximum, and in the next run any
     * maximum makes it ignore the minimum and warn about the smaller buffer.
     */
    bool stop() override
    {
        if (!is_limited()) {
            this->set_max_output_buffer(0, -1);
        }
        return true;
    }

protected:
    with_large_output() { this->set_min_output_buffer(0, items()); }

    //! Whether the user has asked for a smaller buffer.
    bool is_limited()
    {
        return this->max_output_buffer(0) > 0 && this->max_output_buffer(0) < items();
    }

private:
    long items() const
    {
        return large_buffer_items(
            this->output_signature()->sizeof_stream_item(0) / sizeof(gr_complex), Samples);
    }
};

/*!
 * Makes the input buffer of \p block hold \p items. GNU Radio has no call for that, but it sizes
 * the buffer to twice the decimation that the block declares. A block of a fixed rate must declare
 * its true rate again in start(), before any item or tag flows.
 */
inline void ask_for_input_buffer(gr::block& block, long items)
{
    block.set_relative_rate(1, items / 2);
}

} // namespace gr::slm
