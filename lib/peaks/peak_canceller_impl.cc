// SPDX-License-Identifier: GPL-3.0-or-later

#include <gnuradio/slm/peak_canceller.h>

#include "common/burst_filter.h"
#include "dsp/peaks/canceller.h"

#include <atomic>
#include <mutex>

namespace gr::slm {

class peak_canceller_impl : public burst_filter<peak_canceller>
{
public:
    peak_canceller_impl(double level,
                        double bandwidth,
                        const std::string& len_tag_key,
                        const band_list& bands)
        : gr::block("peak_canceller",
                    gr::io_signature::make(1, 1, sizeof(gr_complex)),
                    gr::io_signature::make(1, 1, sizeof(gr_complex))),
          burst_filter(len_tag_key),
          d_level(level),
          d_canceller(level, bandwidth, bands)
    {
        reserve(d_canceller.most_held());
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

    int general_work(int noutput_items,
                     gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& output_items) override
    {
        d_canceller.set_level(d_level);
        const int produced =
            burst_filter::general_work(noutput_items, ninput_items, input_items, output_items);

        const std::scoped_lock lock(d_mutex);
        d_totals += d_canceller.totals();
        d_canceller.reset_totals();
        return produced;
    }

private:
    size_t held() const override { return d_canceller.held(); }
    size_t flush(gr_complex* out) override { return d_canceller.flush(out); }
    void restart() override { d_canceller.restart(); }

    size_t push(const gr_complex* in, size_t count, gr_complex* out) override
    {
        return d_canceller.push(in, count, out);
    }

    std::atomic<double> d_level;
    dsp::canceller d_canceller;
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
