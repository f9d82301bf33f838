// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/logger.h>
#include <gnuradio/tags.h>

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <set>

namespace gr::slm {

//! Warns once if a stream starts without its length tag, and names the tags that it does have.
class missing_tag_watch
{
public:
    //! An empty \p len_tag_key is never missed. \p advice is the end of the warning.
    missing_tag_watch(const std::string& len_tag_key, const char* advice)
        : d_key(pmt::intern(len_tag_key)), d_advice(advice), d_waiting(!len_tag_key.empty())
    {
    }

    //! True until the tag has come or the warning has been given.
    bool waiting() const { return d_waiting; }

    //! Takes all \p tags of the next \p symbols symbols.
    void observe(const std::vector<gr::tag_t>& tags, int symbols, gr::logger& logger)
    {
        for (const gr::tag_t& tag : tags) {
            d_waiting &= !pmt::eqv(tag.key, d_key);
            if (d_other_keys.size() < most_keys_named) {
                d_other_keys.insert(fmt::format("'{}'", pmt::write_string(tag.key)));
            }
        }
        d_symbols += symbols;
        if (d_symbols >= patience) {
            give_up(logger);
        }
    }

    //! Warns now if symbols have come without the tag. Call it when the stream ends.
    void give_up(gr::logger& logger)
    {
        if (!d_waiting || d_symbols == 0) {
            return;
        }
        d_waiting = false;
        logger.warn(
            "len_tag_key is '{:s}', but no such tag came with the first {:d} symbols. {:s} {:s}",
            pmt::symbol_to_string(d_key),
            d_symbols,
            d_other_keys.empty()
                ? std::string("They had no tags at all.")
                : fmt::format("The tags seen were {}.", fmt::join(d_other_keys, ", ")),
            d_advice);
    }

private:
    //! A tagged stream has the tag on its first symbol. This allows for one that starts mid-frame.
    static constexpr int patience = 256;
    static constexpr size_t most_keys_named = 16;

    const pmt::pmt_t d_key;
    const char* const d_advice;
    bool d_waiting;
    int d_symbols = 0;
    std::set<std::string> d_other_keys;
};

} // namespace gr::slm
