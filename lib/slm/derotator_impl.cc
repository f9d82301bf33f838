// SPDX-License-Identifier: GPL-3.0-or-later

#include <gnuradio/slm/derotator.h>

#include "common/buffer_size.h"
#include "common/tags.h"
#include "dsp/slm/detection/derotation.h"
#include "ports.h"

#include <atomic>
#include <optional>

namespace gr::slm {

class derotator_impl : public with_large_output<derotator>
{
public:
    derotator_impl(const candidate_set& candidates, bool shift, const std::string& tag_key)
        : gr::sync_block("derotator", symbol_port(candidates), symbol_port(candidates)),
          d_fft_len(candidates.fft_len()),
          d_limit(candidates.table().index_limit()),
          d_tag_key(required_key("tag_key", tag_key)),
          d_derotation(candidates.table(), shift),
          d_index(candidates.table().index_len())
    {
    }

    uint64_t untagged_symbols() const override { return d_untagged; }

    int work(int noutput_items,
             gr_vector_const_void_star& input_items,
             gr_vector_void_star& output_items) override
    {
        const auto* in = static_cast<const gr_complex*>(input_items[0]);
        auto* out = static_cast<gr_complex*>(output_items[0]);
        const uint64_t first = nitems_read(0);
        // Asking for one key would copy every tag twice.
        get_tags_in_window(d_tags, 0, 0, noutput_items);

        auto tag = d_tags.cbegin();
        for (int s = 0; s < noutput_items; s++) {
            while (tag != d_tags.cend() && (tag->offset < first + s || tag->key != d_tag_key)) {
                ++tag;
            }
            const bool tagged = tag != d_tags.cend() && tag->offset == first + s;
            if (tagged && read_index(tag->value)) {
                d_derotation.apply(in + s * d_fft_len, d_index.data(), out + s * d_fft_len);
                continue;
            }
            std::copy_n(in + s * d_fft_len, d_fft_len, out + s * d_fft_len);
            if (d_untagged++ == 0) {
                warn(first + s, tagged ? misfit_of(tag->value) : absence());
            }
        }
        return noutput_items;
    }

private:
    //! Fills d_index, and returns whether \p value is an index of the set.
    bool read_index(const pmt::pmt_t& value)
    {
        const size_t len = d_index.size();
        const bool is_packed = len > 1 && pmt::is_s32vector(value);
        if (len > 1 && !((is_packed || pmt::is_vector(value)) && pmt::length(value) == len)) {
            return false;
        }
        for (size_t n = 0; n < len; n++) {
            const std::optional<uint64_t> number =
                is_packed ? pmt::s32vector_ref(value, n)
                          : count_in(len > 1 ? pmt::vector_ref(value, n) : value);
            if (!number || *number >= d_limit) {
                return false;
            }
            d_index[n] = static_cast<int>(*number);
        }
        return true;
    }

    std::string misfit_of(const pmt::pmt_t& value) const
    {
        const bool is_vector = pmt::is_s32vector(value) || pmt::is_vector(value);
        return fmt::format(
            "has {}, not {} from 0 to {}. {}",
            is_vector && pmt::length(value) != d_index.size()
                ? fmt::format("an index of {} numbers", pmt::length(value))
                : "the index " + pmt::write_string(value),
            d_index.size() > 1 ? fmt::format("a vector of {} integers", d_index.size())
                               : "an integer",
            d_limit - 1,
            is_vector || count_in(value) ? "The transmitter probably has another candidate set"
                                         : "Another block probably uses the same tag_key");
    }

    std::string absence() const
    {
        return fmt::format("has no '{}' tag. Tags do not cross the air or a file: put an "
                           "index_detector first. In a simulation, check tag_key at both ends",
                           pmt::symbol_to_string(d_tag_key));
    }

    void warn(uint64_t offset, const std::string& cause)
    {
        d_logger->warn(
            "symbol {:d} {:s}. Such symbols pass unchanged, and untagged_symbols() counts them.",
            offset,
            cause);
    }

    const ptrdiff_t d_fft_len;
    const uint64_t d_limit;
    const pmt::pmt_t d_tag_key;
    const dsp::derotation d_derotation;
    std::vector<int> d_index;
    std::vector<gr::tag_t> d_tags;
    std::atomic<uint64_t> d_untagged{ 0 };
};

derotator::sptr
derotator::make(const candidate_set& candidates, bool shift, const std::string& tag_key)
{
    return gnuradio::make_block_sptr<derotator_impl>(candidates, shift, tag_key);
}

} // namespace gr::slm
