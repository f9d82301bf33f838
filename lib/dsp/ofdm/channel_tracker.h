// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "delay_smoother.h"

#include <array>

namespace gr::slm::dsp {

/*!
 * Follows a changing channel at a rate that suits the SNR and the speed of the change.
 *
 * Several predictors of the next symbol's channel run side by side on the same measurements, from a
 * long average to a fast filter that also follows each carrier's rate of change. The one with the
 * lowest recent prediction error is used. A fixed rate would either add noise in a static channel
 * or lose a moving one.
 */
class channel_tracker
{
public:
    static constexpr int predictor_count = 5;

    //! An alpha-beta filter for every carrier.
    struct predictor {
        complex_band value;
        complex_band velocity;
        float gain = 0;          //!< the share of an error that goes into the value
        float velocity_gain = 0; //!< and the share that goes into the velocity
        float error = 0;         //!< the energy of its recent errors
    };

    /*!
     * \param alpha the least share of one symbol in the second slowest predictor
     * \param smoother filters each measurement across the carriers; it may be null
     */
    channel_tracker(int span, float alpha, const delay_smoother* smoother);

    /*!
     * Starts from \p taps, which are worth as much as \p least_symbols to \p most_symbols
     * measurements. The two slowest predictors each assume one end of that range.
     */
    void start(const complex_band& taps, float least_symbols, float most_symbols);

    //! After start(): the channel is known to move, and the fast predictors begin with these.
    void start_moving(const complex_band& taps, const complex_band& velocity);

    //! The channel that is expected for the next symbol.
    const complex_band& taps() const
    {
        return d_corrected ? d_correction : d_predictors[d_chosen].value;
    }

    //! Whether the channel moves so fast that a prediction is worth correcting, and it can be.
    bool wants_correction() const;

    /*!
     * Corrects taps() for the current symbol by an \p innovation from tentative decisions. Through
     * the smoother, a carrier in a fade learns from its stronger neighbours where it has moved.
     */
    void correct(const complex_band& innovation);

    /*!
     * Takes the \p innovation of a symbol, which is its measured channel minus taps().
     *
     * \param worth how much it tells, as a share of what known data would
     */
    void update(const complex_band& innovation, float worth);

private:
    float d_alpha;
    const delay_smoother* d_smoother;
    std::vector<predictor> d_predictors;
    std::array<float, 2> d_symbols_seen{};
    complex_band d_smoothed;
    complex_band d_correction; //!< the corrected taps
    bool d_corrected = false;
    int d_chosen = 0;
};

} // namespace gr::slm::dsp
