// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <bitset>
#include <cstdint>
#include <map>
#include <utility>
#include <vector>

namespace gr::slm::dsp {

/*!
 * A set of piece numbers that takes one bit for each piece, however many gaps it has. It allocates
 * a page at a time, so a header that claims a huge file costs no more than any other.
 */
class piece_set
{
public:
    //! The first of some consecutive pieces, and one past the last.
    using run = std::pair<uint64_t, uint64_t>;

    //! Returns whether the piece is new.
    bool insert(uint64_t piece)
    {
        auto bit = d_pages[piece / page_len][piece % page_len];
        const bool is_new = !bit;
        bit = true;
        d_size += is_new;
        return is_new;
    }

    bool contains(uint64_t piece) const
    {
        const auto page = d_pages.find(piece / page_len);
        return page != d_pages.end() && page->second[piece % page_len];
    }

    uint64_t size() const { return d_size; }

    //! The first \p most runs, in order.
    std::vector<run> runs(size_t most) const
    {
        std::vector<run> result;
        for (const auto& [page, bits] : d_pages) {
            for (uint64_t piece = page * page_len; piece < (page + 1) * page_len; piece++) {
                if (!bits[piece % page_len]) {
                    continue;
                }
                if (result.empty() || result.back().second != piece) {
                    if (result.size() == most) {
                        return result;
                    }
                    result.emplace_back(piece, piece);
                }
                result.back().second++;
            }
        }
        return result;
    }

private:
    static constexpr size_t page_len = 4096;

    std::map<uint64_t, std::bitset<page_len>> d_pages;
    uint64_t d_size = 0;
};

} // namespace gr::slm::dsp
