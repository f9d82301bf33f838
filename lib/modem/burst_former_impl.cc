// SPDX-License-Identifier: GPL-3.0-or-later

#include <gnuradio/slm/burst_former.h>

#include "common/tags.h"
#include "dsp/modem/frame/frame_plan.h"
#include "dsp/ofdm/prefixer.h"
#include "slm/ports.h"

#include <atomic>
#include <utility>

namespace gr::slm {

class burst_former_impl : public burst_former
{
public:
    burst_former_impl(const frame_format& format, int rolloff, const std::string& len_tag_key)
        : gr::block("burst_former",
                    symbol_port(format.candidates()),
                    gr::io_signature::make(1, 1, sizeof(gr_complex))),
          d_fft_len(format.plan().fft_len),
          d_len_tag_key(required_key("packet_length_tag_key", len_tag_key)),
          d_prefixer(format.plan().fft_len, format.plan().cp_len, rolloff)
    {
        set_tag_propagation_policy(TPP_DONT);
        set_relative_rate(format.plan().symbol_len(), 1);
    }

    uint64_t limited_samples() const override { return d_limited; }

    bool start() override
    {
        d_samples.clear();
        d_sent = d_symbols_left = 0;
        d_end_tag.reset();
        return true;
    }

    void forecast(int /*noutput_items*/, gr_vector_int& required) override
    {
        required[0] = d_sent < d_samples.size() ? 0 : 1;
    }

    int general_work(int noutput_items,
                     gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& output_items) override
    {
        const auto* in = static_cast<const gr_complex*>(input_items[0]);
        auto* out = static_cast<gr_complex*>(output_items[0]);
        const uint64_t first = nitems_read(0);
        get_tags_in_window(d_tags, 0, 0, ninput_items[0]);
        auto tag = d_tags.cbegin();
        int consumed = 0;
        int produced = 0;
        while (produced < noutput_items &&
               (d_sent < d_samples.size() || consumed < ninput_items[0])) {
            if (d_sent == d_samples.size()) {
                bool opens_burst = false;
                for (; tag != d_tags.cend() && tag->offset <= first + consumed; ++tag) {
                    opens_burst |= pass_on(*tag, nitems_written(0) + produced);
                }
                d_symbols_left -= d_symbols_left > 0 ? 1 : 0;
                d_samples.clear();
                d_prefixer.append(
                    in + d_fft_len * consumed++, 1, opens_burst, d_symbols_left == 0, d_samples);
                d_limited += dsp::limit_to_full_scale(d_samples);
                d_sent = 0;
            }
            const auto count =
                std::min<size_t>(noutput_items - produced, d_samples.size() - d_sent);
            std::copy_n(&d_samples[d_sent], count, out + produced);
            d_sent += count;
            produced += static_cast<int>(count);
            if (d_end_tag && d_symbols_left == 0 && d_sent == d_samples.size()) {
                d_end_tag->offset = nitems_written(0) + produced - 1;
                add_item_tag(0, *std::exchange(d_end_tag, std::nullopt));
            }
        }
        consume_each(consumed);
        return produced;
    }

private:
    //! Returns whether the tag starts a burst.
    bool pass_on(const gr::tag_t& tag, uint64_t offset)
    {
        if (tag.key == d_len_tag_key) {
            d_symbols_left = count_in(tag.value).value_or(0);
            add_item_tag(
                0,
                offset,
                tag.key,
                pmt::from_long(d_prefixer.burst_len(static_cast<int64_t>(d_symbols_left))));
            return true;
        }
        if (tag.key == d_end_key) {
            d_end_tag = tag;
        } else {
            add_item_tag(0, offset, tag.key, tag.value, tag.srcid);
        }
        return false;
    }

    const ptrdiff_t d_fft_len;
    const pmt::pmt_t d_len_tag_key;
    const pmt::pmt_t d_end_key = pmt::intern("tx_eob");
    dsp::prefixer d_prefixer;
    std::vector<gr_complex> d_samples; //!< of one symbol
    size_t d_sent = 0;
    uint64_t d_symbols_left = 0;
    std::optional<gr::tag_t> d_end_tag;
    std::vector<gr::tag_t> d_tags;
    std::atomic<uint64_t> d_limited{ 0 };
};

burst_former::sptr
burst_former::make(const frame_format& format, int rolloff, const std::string& len_tag_key)
{
    return gnuradio::make_block_sptr<burst_former_impl>(format, rolloff, len_tag_key);
}

} // namespace gr::slm
