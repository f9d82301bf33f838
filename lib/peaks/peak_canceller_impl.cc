// SPDX-License-Identifier: GPL-3.0-or-later

#include <gnuradio/slm/peak_canceller.h>

#include "common/end_of_stream.h"
#include "common/tags.h"
#include "dsp/peaks/canceller.h"

#include <atomic>
#include <mutex>

namespace gr::slm {

class peak_canceller_impl : public peak_canceller
{
public:
    peak_canceller_impl(double level,
                        double bandwidth,
                        const std::string& len_tag_key,
                        const band_list& bands)
        : gr::block("peak_canceller",
                    gr::io_signature::make(1, 1, sizeof(gr_complex)),
                    gr::io_signature::make(1, 1, sizeof(gr_complex))),
          d_len_tag_key(optional_key(len_tag_key)),
          d_level(level),
          d_canceller(level, bandwidth, bands),
          d_finished(d_canceller.most_held() + most_per_step)
    {
    }

    double level() const override { return d_level; }
    void set_level(double level) override { d_level = dsp::canceller::check_level(level); }

    double evm_db() const override
    {
        const std::scoped_lock lock(d_mutex);
        return d_totals.evm_db();
    }

    uint64_t peaks() const override
    {
        const std::scoped_lock lock(d_mutex);
        return d_totals.peaks;
    }

    void reset_statistics() override
    {
        const std::scoped_lock lock(d_mutex);
        d_totals = {};
    }

    bool start() override
    {
        d_canceller.restart();
        d_ready = d_sent = 0;
        d_burst_end = no_end;
        return true;
    }

    void forecast(int /*noutput_items*/, gr_vector_int& required) override
    {
        required[0] =
            d_sent < d_ready || (d_canceller.held() > 0 && input_has_ended(*this)) ? 0 : 1;
    }

    int general_work(int noutput_items,
                     gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& output_items) override
    {
        const auto* in = static_cast<const gr_complex*>(input_items[0]);
        auto* out = static_cast<gr_complex*>(output_items[0]);
        d_canceller.set_level(d_level);
        if (d_sent == d_ready && ninput_items[0] == 0 && input_has_ended(*this)) {
            d_ready = d_canceller.flush(d_finished.data());
            d_sent = 0;
        }
        int consumed = 0;
        int produced = send(out, noutput_items);
        while (produced < noutput_items && consumed < ninput_items[0]) {
            consumed += take(in + consumed,
                             nitems_read(0) + consumed,
                             std::min(ninput_items[0] - consumed, most_per_step));
            produced += send(out + produced, noutput_items - produced);
        }
        consume_each(consumed);

        const std::scoped_lock lock(d_mutex);
        d_totals += d_canceller.totals();
        d_canceller.reset_totals();
        return produced;
    }

private:
    static constexpr int most_per_step = 2048;
    static constexpr uint64_t no_end = UINT64_MAX;

    //! Takes up to \p count samples, but none beyond the end of a burst, and returns their number.
    int take(const gr_complex* in, uint64_t first, int count)
    {
        // A length tag also ends whatever came before it.
        uint64_t end = no_end;
        if (d_len_tag_key) {
            get_tags_in_range(d_tags, 0, first, first + count, d_len_tag_key);
            for (const gr::tag_t& tag : d_tags) {
                if (tag.offset > first || d_canceller.held() > 0) {
                    end = std::min(end, tag.offset);
                } else {
                    d_burst_end = end_of_burst(tag);
                }
            }
        }
        get_tags_in_range(d_tags, 0, first, first + count, d_end_key);
        for (const gr::tag_t& tag : d_tags) {
            end = pmt::is_true(tag.value) ? std::min(end, tag.offset + 1) : end;
        }
        end = std::min(end, d_burst_end);

        count = static_cast<int>(std::min<uint64_t>(count, end - first));
        d_sent = 0;
        d_ready = d_canceller.push(in, count, d_finished.data());
        if (first + count == end) {
            d_ready += d_canceller.flush(&d_finished[d_ready]);
            d_burst_end = no_end;
        }
        return count;
    }

    uint64_t end_of_burst(const gr::tag_t& tag)
    {
        const uint64_t length = count_in(tag.value).value_or(0);
        if (length > 0 && length <= INT64_MAX) {
            return tag.offset + length;
        }
        d_logger->warn("the length tag on sample {} is {}; it must be a whole number above 0, so "
                       "this burst lasts until the next tag",
                       tag.offset,
                       pmt::write_string(tag.value));
        return no_end;
    }

    int send(gr_complex* out, int room)
    {
        const size_t count = std::min<size_t>(room, d_ready - d_sent);
        std::copy_n(d_finished.data() + d_sent, count, out);
        d_sent += count;
        return static_cast<int>(count);
    }

    const pmt::pmt_t d_len_tag_key;
    const pmt::pmt_t d_end_key = pmt::intern("tx_eob");
    std::atomic<double> d_level;
    dsp::canceller d_canceller;
    std::vector<gr_complex> d_finished; //!< d_ready samples, of which d_sent have gone out
    size_t d_ready = 0;
    size_t d_sent = 0;
    uint64_t d_burst_end = no_end;
    std::vector<gr::tag_t> d_tags;
    mutable std::mutex d_mutex;
    dsp::canceller::statistics d_totals;
};

peak_canceller::sptr peak_canceller::make(double level,
                                          double bandwidth,
                                          const std::string& len_tag_key,
                                          const band_list& bands)
{
    return gnuradio::make_block_sptr<peak_canceller_impl>(level, bandwidth, len_tag_key, bands);
}

} // namespace gr::slm
