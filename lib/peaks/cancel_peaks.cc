// SPDX-License-Identifier: GPL-3.0-or-later

#include <gnuradio/slm/cancel_peaks.h>

#include "dsp/checks.h"
#include "dsp/peaks/canceller.h"
#include "dsp/peaks/level_search.h"

#include <limits>

namespace gr::slm {

stream_canceller::stream_canceller(double level, double bandwidth, const band_list& bands)
    : d_canceller(std::make_unique<dsp::canceller>(level, bandwidth, bands))
{
}

stream_canceller::~stream_canceller() = default;

size_t stream_canceller::held() const { return d_canceller->held(); }

size_t stream_canceller::push(const gr_complex* samples, size_t count, gr_complex* out)
{
    return d_canceller->push(samples, count, out);
}

size_t stream_canceller::flush(gr_complex* out) { return d_canceller->flush(out); }

double stream_canceller::level() const { return d_canceller->level(); }

void stream_canceller::set_level(double level) { d_canceller->set_level(level); }

double stream_canceller::evm_db() const { return d_canceller->totals().evm_db(); }

uint64_t stream_canceller::peaks() const { return d_canceller->totals().peaks; }

void stream_canceller::reset_statistics() { d_canceller->reset_totals(); }

std::vector<gr_complex> cancel_peaks(const std::vector<gr_complex>& samples,
                                     double level,
                                     double bandwidth,
                                     const band_list& bands)
{
    std::vector<gr_complex> out(samples.size());
    dsp::canceller(level, bandwidth, bands).process(samples.data(), samples.size(), out.data());
    return out;
}

double level_for_evm(const std::vector<gr_complex>& samples,
                     double evm_db,
                     double bandwidth,
                     const band_list& bands)
{
    if (!(evm_db < 0 && std::isfinite(evm_db))) {
        dsp::refuse("evm_db is {}; it must be negative, such as -25", evm_db);
    }
    dsp::canceller canceller(std::numeric_limits<double>::infinity(), bandwidth, bands);
    std::vector<gr_complex> out(samples.size());
    const auto evm_db_at = [&](double level) {
        canceller.set_level(level);
        canceller.reset_totals();
        canceller.process(samples.data(), samples.size(), out.data());
        return canceller.totals().evm_db();
    };
    evm_db_at(canceller.level());
    const double rms =
        std::sqrt(canceller.totals().energy.signal / static_cast<double>(samples.size()));
    if (!(rms > 1e-12)) {
        dsp::refuse("samples holds no signal in its {} values, so it has no level", samples.size());
    }
    // No array's peak lies 120 dB above its mean.
    const double level = dsp::lowest_level(evm_db_at, evm_db, 2 * rms, 4, 120);
    if (!bands.empty() && level < 1e-5 * rms) {
        dsp::refuse("evm_db is {}, which no level spends inside bands, as too much of the signal "
                    "lies outside them; give bands that hold it, or a lower evm_db",
                    evm_db);
    }
    return level;
}

} // namespace gr::slm
