// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "candidate_search.h"
#include "dsp/ofdm/channel_front_end.h"

namespace gr::slm::dsp {

/*!
 * Equalises the symbols of a frame without knowing their SLM candidates, by letting a
 * channel_front_end and a candidate_search take turns.
 *
 * Each symbol takes two calls. search() finds its level and ranks the candidates. accept() undoes
 * one of them, and lets the front end learn from the result. A decoder can examine several
 * candidates in between.
 */
class blind_equalizer
{
public:
    struct options {
        float alpha; //!< as in channel_tracker; with 0 the channel stays as it was given
        const delay_smoother* smoother; //!< as in channel_tracker; it must outlive the equalizer
        bool needs_confidence;          //!< as in candidate_search; it costs time
    };

    blind_equalizer(std::shared_ptr<const candidate_scorer> scorer,
                    carrier_layout layout,
                    const options& settings);

    channel_front_end& front_end() { return d_front; }
    const channel_front_end& front_end() const { return d_front; }
    candidate_search& ranking() { return *d_search; }
    const carrier_layout& layout() const { return d_front.layout(); }

    /*!
     * Takes the next symbol, as channel_front_end::load() does. Returns false if it is all zero or
     * not finite, and then ranks candidate 0 first.
     */
    bool search(const sample* band, const constellation& points, bool may_be_short = false);

    /*!
     * Writes \p carriers as they are if \p choice was sent, and the inverse of their noise powers.
     * The carriers are either all of the data, or those of the data that lie in \p subblock.
     * Returns the distance of that subblock in the same units.
     */
    float read_data(const std::vector<int>& choice,
                    int subblock,
                    const std::vector<int>& carriers,
                    complex_band& values,
                    real_band& weights);

    //! After search(): the mean squared distance of the best choice from its nearest points.
    float error_power() const { return misfit() * d_front.noise().floor(); }

    //! Concludes the latest symbol with \p choice as the one that was sent.
    void accept(const std::vector<int>& choice);

    //! After accept(): the de-rotated value of a signed carrier, or zero if it is not in use.
    sample value(int carrier) const;

    //! After accept(): the share of a received carrier that the decision does not explain.
    sample unexplained(int carrier) const;

    //! The noise power on a signed carrier, at the scale of a channel of mean power 1.
    float noise(int carrier) const;

private:
    bool in_band(int carrier) const;

    //! Equalises and scores the symbol. \p trust_guess: treat a guessed noise as a measured one.
    void rank(bool trust_guess = false);
    void rank_with_unknown_noise();

    //! Whether the symbol is so short that a transmitter would send it as candidate 0.
    bool looks_nearly_empty() const;

    //! The best candidate's distance per carrier, which noise alone makes about 1.
    float misfit() const;

    //! The same as a share of the signal, because a wrong level inflates the noise estimate.
    float residual() const;

    /*!
     * Tries the level that the symbol's energy suggests, if that is far from the predicted one.
     * Otherwise a wrong level would pass for noise, and leave only the pilots to decide.
     */
    void find_level(bool may_be_short);

    void undo(const std::vector<int>& choice);

    channel_front_end d_front;
    std::unique_ptr<candidate_search> d_search;
    noise_estimator d_saved_noise; //!< while find_level() tries another level
    const constellation* d_points = nullptr;
    bool d_usable = false;
    std::vector<int> d_undone; //!< the choice that the front end has undone, if any
};

} // namespace gr::slm::dsp
