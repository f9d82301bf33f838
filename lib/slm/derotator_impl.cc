// SPDX-License-Identifier: GPL-3.0-or-later

#include <gnuradio/slm/derotator.h>

#include "common/tags.h"
#include "dsp/slm/detection/derotation.h"
#include "ports.h"

#include <atomic>
#include <optional>

namespace gr::slm {

class derotator_impl : public derotator
{
public:
    derotator_impl(const candidate_set& candidates, bool shift, const std::string& tag_key)
        : gr::sync_block("derotator", symbol_port(candidates), symbol_port(candidates)),
          d_fft_len(candidates.fft_len()),
          d_num_candidates(candidates.num_candidates()),
          d_tag_key(required_key("tag_key", tag_key)),
          d_derotation(candidates.table(), shift)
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
        get_tags_in_window(d_tags, 0, 0, noutput_items, d_tag_key);

        auto tag = d_tags.cbegin();
        for (int s = 0; s < noutput_items; s++) {
            while (tag != d_tags.cend() && tag->offset < first + s) {
                ++tag;
            }
            const bool tagged = tag != d_tags.cend() && tag->offset == first + s;
            const int index = tagged ? index_in(*tag) : report_missing(first + s);
            d_derotation.apply(in + s * d_fft_len, index, out + s * d_fft_len);
        }
        return noutput_items;
    }

private:
    int index_in(const gr::tag_t& tag)
    {
        const std::optional<uint64_t> index = count_in(tag.value);
        if (index && *index < d_num_candidates) {
            return static_cast<int>(*index);
        }
        if (d_untagged++ == 0) {
            warn(tag.offset,
                 fmt::format("has the index {}, not an integer from 0 to {}. {}",
                             pmt::write_string(tag.value),
                             d_num_candidates - 1,
                             index ? "The transmitter probably has another candidate set"
                                   : "Another block probably uses the same tag_key"));
        }
        return 0;
    }

    int report_missing(uint64_t offset)
    {
        if (d_untagged++ == 0) {
            warn(offset,
                 fmt::format("has no '{}' tag. Tags do not cross the air or a file: put an "
                             "index_detector first. In a simulation, check tag_key at both ends",
                             pmt::symbol_to_string(d_tag_key)));
        }
        return 0;
    }

    void warn(uint64_t offset, const std::string& cause)
    {
        d_logger->warn(
            "symbol {:d} {:s}. Such symbols pass unchanged, and untagged_symbols() counts them.",
            offset,
            cause);
    }

    const ptrdiff_t d_fft_len;
    const uint64_t d_num_candidates;
    const pmt::pmt_t d_tag_key;
    const dsp::derotation d_derotation;
    std::vector<gr::tag_t> d_tags;
    std::atomic<uint64_t> d_untagged{ 0 };
};

derotator::sptr
derotator::make(const candidate_set& candidates, bool shift, const std::string& tag_key)
{
    return gnuradio::make_block_sptr<derotator_impl>(candidates, shift, tag_key);
}

} // namespace gr::slm
