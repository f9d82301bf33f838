// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/modem/frame/frame_encoder.h"
#include "dsp/ofdm/prefixer.h"
#include "dsp/peaks/canceller.h"
#include "dsp/slm/engine/symbol_modulator.h"
#include "peak_budget.h"

#include <map>
#include <mutex>

namespace gr::slm::dsp {

//! Everything that may differ from one burst to the next.
struct burst_settings {
    packet_mode mode;
    double backoff_db;
    int tail; //!< the zeros after the last symbol
    std::optional<peak_budget> peaks;
};

/*!
 * Turns packets into bursts of samples: framing, selected mapping, cyclic prefixes, peak
 * cancellation and the limit of magnitude 1. A burst comes out in pieces, so the memory does not
 * depend on its length.
 */
class transmitter
{
public:
    //! \p table and \p plan must outlive the transmitter.
    transmitter(const candidate_table& table, const frame_plan& plan, const modem_options& options);

    /*!
     * The settings that the options give for \p mode. Refuses a mode that cannot be received. The
     * first call for a mode may take some hundredths of a second. Any thread may ask.
     */
    burst_settings settings_for(packet_mode mode) const;

    //! The samples in the burst of a packet, with lead, rolloff and tail. Any thread may ask.
    int64_t burst_len(int packet_len, const burst_settings& settings) const;

    //! Begins the burst of \p packet, and tries the first \p active candidates on each symbol.
    void start(const bytes& packet, const burst_settings& settings, int active);

    //! Drops the rest of the current burst.
    void abandon();

    //! Whether the current burst has come out completely.
    bool done() const { return d_encoder.remaining() == 0 && d_tail_left == 0; }

    //! The next piece of the burst, which may be empty. It stays valid until the next call.
    const std::vector<sample>& next();

    //! The carriers behind the latest piece, N for each symbol with DC at N/2.
    const std::vector<sample>& carriers() const { return d_carriers; }

    //! How many samples have been cut down to magnitude 1.
    uint64_t limited_samples() const { return d_limited; }

private:
    void append_symbols(std::vector<sample>& out);
    void cancel_peaks();
    void take_zeros(int& left);

    const candidate_table& d_table;
    const frame_plan& d_plan;
    const modem_options d_options;
    const int d_symbols_per_piece;
    frame_encoder d_encoder;
    const std::unique_ptr<symbol_modulator> d_engine;
    prefixer d_prefixer;
    std::optional<canceller> d_canceller;
    std::array<std::vector<sample>, frame_kinds> d_preambles; //!< in the time domain

    mutable std::mutex d_known_mutex;
    mutable std::map<std::pair<int, code_rate>, burst_settings> d_known_settings;

    burst_settings d_settings{};
    float d_scale = 1;
    int d_active = 1;
    int d_lead_left = 0;
    int d_tail_left = 0;
    uint64_t d_limited = 0;
    std::vector<sample> d_carriers;
    std::vector<sample> d_symbols; //!< in the time domain, without their prefixes
    std::vector<choice> d_choices;
    std::vector<sample> d_uncancelled;
    std::vector<sample> d_piece;
    canceller::neighbour d_latest{}; //!< the last samples that have come out
};

} // namespace gr::slm::dsp
