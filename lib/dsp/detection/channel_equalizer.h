// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blind_detector.h"

namespace gr::slm::dsp {

/*!
 * Divides the symbols of a frame by the channel, detects and undoes their rotation, and refines the
 * channel estimate from its own decisions.
 */
class channel_equalizer
{
public:
    /*!
     * The estimate is the mean over all symbols so far, until a symbol's share has fallen to
     * \p alpha. With 0 it stays as it was given.
     */
    channel_equalizer(blind_detector detector, int fft_len, float alpha);

    //! Starts a frame at \p symbol of the layout, with N taps or, for null, a flat channel.
    void start(uint64_t symbol, const sample* taps);

    //! The result is in detector().carriers().
    detection
    equalize(const sample* symbol, const constellation& points, bool may_be_short = false);

    const blind_detector& detector() const { return d_detector; }

    //! Writes the N carriers of the last symbol, with zero on those that it does not use.
    void write_symbol(sample* out) const;

    //! The channel at the last symbol, with the drift so far.
    std::vector<sample> channel() const;

private:
    void refine();

    blind_detector d_detector;
    float d_memory; //!< the most symbols that the estimate rests on
    std::vector<sample> d_taps;
    std::vector<sample> d_inverses;
    std::vector<float> d_powers;
    std::vector<float> d_symbols_seen; //!< counted by their energy
    std::vector<sample> d_divided;
};

} // namespace gr::slm::dsp
