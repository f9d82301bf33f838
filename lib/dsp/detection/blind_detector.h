// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "drift_filter.h"
#include "index_search.h"

#include <memory>

namespace gr::slm::dsp {

struct detection {
    int index = 0;
    //! 1 - (cost of the best candidate) / (cost of the next): 1 is sure, 0 a toss-up.
    float confidence = 0;
};

/*!
 * Finds the candidate of each equalised symbol of a frame, and undoes its rotation.
 *
 * A carrier offset turns all carriers alike, and a sampling-clock error in proportion to their
 * frequency. Both are followed from symbol to symbol. If the predicted phase explains a symbol
 * badly, every other phase is tried as well.
 */
class blind_detector
{
public:
    //! \p shift: symbols have DC at N/2.
    blind_detector(std::shared_ptr<const index_search> search, carrier_layout layout, bool shift);

    //! Forgets the frame so far. The next symbol is number \p symbol of the layout.
    void start(uint64_t symbol);

    //! Weights the carriers by the N values of \p powers, which are |H|^2 at any scale.
    void set_weights(const float* powers);

    /*!
     * A symbol that is all zero or not finite has index 0 and confidence 0.
     *
     * \p may_be_short: its last data carriers may be empty, as at the end of a stock frame.
     */
    detection detect(const sample* symbol, const constellation& points, bool may_be_short);

    //! For a stream with no frames: drops the tracking after a run of doubtful symbols.
    void restart_if_lost(const detection& latest);

    //! The last symbol's pilots and then its data, de-rotated and at the right phase.
    const std::vector<observation>& carriers() const { return d_carriers; }
    int pilots() const { return d_pilots; }

    //! How many of carriers() have a trustworthy expected value; none if the symbol is ruined.
    int known() const { return d_known; }

    int position(int carrier) const { return position_of(carrier, d_layout.fft_len(), d_shift); }

    //! The turn that a signed carrier has gathered since start().
    sample drift(int carrier) const { return phasor(d_phase.value() + d_slope.value() * carrier); }

    //! The noise power on a carrier of weight 1, as measured so far.
    float noise() const { return d_noise; }

private:
    void gather(const sample* symbol);
    int count_known(const constellation& points, bool may_be_short) const;
    //! Fills d_fits. If the best fit broke with the predicted phase, returns its penalty.
    std::optional<float> fit(const constellation& points);
    int best_fit() const;
    float confidence(int best, float penalty) const;
    void decide(int index, sample correction, const constellation& points);
    void track(double phase_error, bool jumped);

    std::shared_ptr<const index_search> d_search;
    carrier_layout d_layout;
    bool d_shift;
    std::vector<int> d_active;
    std::vector<float> d_weights;
    std::vector<sample> d_ramp; //!< removes the predicted drift; lowest carrier first
    candidate_fits d_fits;
    std::vector<observation> d_carriers;
    int d_pilots = 0;
    int d_known = 0;

    uint64_t d_symbol = 0;
    drift_filter d_phase; //!< radians
    drift_filter d_slope; //!< radians a carrier
    float d_noise = 0;
    int d_noise_symbols = 0;
    int d_doubt = 0;
};

} // namespace gr::slm::dsp
