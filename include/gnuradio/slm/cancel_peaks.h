// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>
#include <gnuradio/slm/api.h>

#include <cstdint>
#include <memory>
#include <utility>
#include <vector>

namespace gr::slm {

namespace dsp {
class canceller;
}

//! The lowest and the highest frequency of each band, as shares of the sample rate within ±0.5.
using band_list = std::vector<std::pair<double, double>>;

/*!
 * \brief What peak_canceller does, for a signal that arrives in chunks outside a flowgraph.
 *
 * The arguments and getters are those of peak_canceller. One thread at a time may use it.
 */
class SLM_API stream_canceller
{
public:
    stream_canceller(double level, double bandwidth, const band_list& bands = {});
    ~stream_canceller();

    //! The samples that have gone in and not yet come out.
    size_t held() const;

    /*!
     * Takes \p count more samples, and writes those that are final to \p out, which needs room for
     * held() + count. Returns their number.
     */
    size_t push(const gr_complex* samples, size_t count, gr_complex* out);

    //! Ends the burst: writes the held() samples to \p out, and returns their number.
    size_t flush(gr_complex* out);

    double level() const;
    void set_level(double level);
    double evm_db() const;
    uint64_t peaks() const;
    void reset_statistics();

private:
    std::unique_ptr<dsp::canceller> d_canceller;
};

//! What peak_canceller makes of \p samples as one burst.
SLM_API std::vector<gr_complex> cancel_peaks(const std::vector<gr_complex>& samples,
                                             double level,
                                             double bandwidth,
                                             const band_list& bands = {});

//! The lowest level at which cancel_peaks() adds no more than \p evm_db to \p samples.
SLM_API double level_for_evm(const std::vector<gr_complex>& samples,
                             double evm_db,
                             double bandwidth,
                             const band_list& bands = {});

} // namespace gr::slm
