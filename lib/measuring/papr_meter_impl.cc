// SPDX-License-Identifier: GPL-3.0-or-later

#include <gnuradio/slm/papr_meter.h>

#include "dsp/checks.h"
#include "dsp/measuring/papr_gauge.h"
#include "dsp/measuring/papr_statistics.h"

#include <atomic>
#include <mutex>

namespace gr::slm {

static_assert(envelope_margin == dsp::stream_interpolator::margin);

class papr_meter_impl : public papr_meter
{
public:
    papr_meter_impl(int fft_len,
                    int oversample,
                    bool vector_input,
                    int report_every,
                    std::optional<double> silence_db,
                    int item_size)
        : gr::sync_block("papr_meter",
                         gr::io_signature::make(1, 1, item_size),
                         gr::io_signature::make(0, 1, item_size)),
          d_item_len(item_size / sizeof(gr_complex)),
          d_report_every(dsp::check_count("report_every", report_every))
    {
        if (vector_input) {
            d_symbols.emplace(fft_len, oversample);
        } else {
            d_stream.emplace(fft_len, oversample, silence_db);
        }
        message_port_register_out(d_port);
    }

    uint64_t count() const override { return read(&statistics::count); }
    float papr_db() const override { return read(&statistics::last_db); }
    float mean_papr_db() const override { return read(&statistics::mean_db); }
    float max_papr_db() const override { return read(&statistics::max_db); }
    float papr_db_at(double probability) const override
    {
        return static_cast<float>(read(&statistics::level_db, probability));
    }
    std::vector<float> ccdf() const override
    {
        return floats(read(&statistics::ccdf, levels_db()));
    }

    void reset() override
    {
        const std::scoped_lock lock(d_mutex);
        d_statistics = statistics();
        d_forget_levels = true;
    }

    bool start() override
    {
        if (d_stream) {
            d_stream->restart(true);
        }
        return true;
    }

    bool stop() override
    {
        if (d_stream) {
            d_stream->finish(d_values);
            publish();
        }
        return true;
    }

    int work(int noutput_items,
             gr_vector_const_void_star& input_items,
             gr_vector_void_star& output_items) override
    {
        const auto* in = static_cast<const gr_complex*>(input_items[0]);
        if (!output_items.empty()) {
            std::copy_n(in, noutput_items * d_item_len, static_cast<gr_complex*>(output_items[0]));
        }
        if (d_stream) {
            measure_stream(in, noutput_items);
        }
        for (int n = 0; d_symbols && n < noutput_items; n++) {
            d_values.push_back(
                dsp::symbol_papr_db(*d_symbols, in + n * d_item_len, static_cast<int>(d_item_len)));
        }
        publish();
        return noutput_items;
    }

private:
    using statistics = dsp::papr_statistics;

    static std::vector<float> floats(const std::vector<double>& x)
    {
        return { x.begin(), x.end() };
    }

    template <class Method, class... Args>
    std::invoke_result_t<Method, statistics, Args...> read(Method method, const Args&... args) const
    {
        const std::scoped_lock lock(d_mutex);
        return (d_statistics.*method)(args...);
    }

    void measure_stream(const gr_complex* samples, int count)
    {
        if (d_forget_levels.exchange(false)) {
            d_stream->restart(false);
        }
        if (d_stream->push(samples, count, d_values)) {
            const std::scoped_lock lock(d_mutex);
            d_statistics = statistics();
        }
    }

    void publish()
    {
        for (const float value : d_values) {
            if (const pmt::pmt_t message = record(value)) {
                message_port_pub(d_port, message);
            }
        }
        d_values.clear();
    }

    //! Returns a report if one is due, and else null.
    pmt::pmt_t record(float value)
    {
        const std::scoped_lock lock(d_mutex);
        if (!d_statistics.add(value) || d_report_every == 0 ||
            d_statistics.count() % d_report_every != 0) {
            return nullptr;
        }
        pmt::pmt_t meta = pmt::dict_add(
            pmt::make_dict(), pmt::mp("count"), pmt::from_uint64(d_statistics.count()));
        meta = pmt::dict_add(meta, pmt::mp("papr_db"), pmt::from_float(value));
        meta =
            pmt::dict_add(meta, pmt::mp("mean_papr_db"), pmt::from_float(d_statistics.mean_db()));
        meta = pmt::dict_add(meta, pmt::mp("max_papr_db"), pmt::from_float(d_statistics.max_db()));
        const std::vector<float> shares = floats(d_statistics.ccdf(levels_db()));
        return pmt::cons(meta, pmt::init_f32vector(shares.size(), shares));
    }

    const size_t d_item_len;
    const int d_report_every;
    const pmt::pmt_t d_port = pmt::intern("ccdf");
    std::optional<dsp::symbol_interpolator> d_symbols; //!< either this or the next has a value
    std::optional<dsp::papr_gauge> d_stream;
    std::atomic<bool> d_forget_levels = false;
    std::vector<float> d_values;
    mutable std::mutex d_mutex;
    statistics d_statistics;
};

papr_meter::sptr papr_meter::make(int fft_len, int oversample, bool vector_input, int report_every)
{
    return make(fft_len, oversample, vector_input, report_every, std::nullopt);
}

papr_meter::sptr papr_meter::make(int fft_len,
                                  int oversample,
                                  bool vector_input,
                                  int report_every,
                                  std::optional<double> silence_db)
{
    if (vector_input && silence_db) {
        dsp::refuse("silence_db is {}, but it applies only to a stream; leave it out, or set "
                    "vector_input to false",
                    *silence_db);
    }
    dsp::check_range("fft_len", fft_len, dsp::min_fft_len, dsp::max_fft_len);
    const int item_size = (vector_input ? fft_len : 1) * int{ sizeof(gr_complex) };
    return gnuradio::make_block_sptr<papr_meter_impl>(
        fft_len, oversample, vector_input, report_every, silence_db, item_size);
}

std::vector<float> papr_meter::levels_db()
{
    std::vector<float> levels(161);
    for (size_t n = 0; n < levels.size(); n++) {
        levels[n] = static_cast<float>(n) / 10;
    }
    return levels;
}

std::vector<float> peak_envelope(const gr_complex* samples, size_t count, int oversample)
{
    const dsp::stream_interpolator interpolator(oversample);
    constexpr size_t margins = size_t{ 2 } * envelope_margin;
    std::vector<float> powers(std::max(count, margins) - margins);
    if (!powers.empty()) {
        interpolator.envelope(samples + envelope_margin, powers.size(), powers.data());
    }
    return powers;
}

} // namespace gr::slm
