// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "candidate_search.h"
#include "channel_tracker.h"
#include "equalizer_kernels.h"
#include "noise_estimator.h"

namespace gr::slm::dsp {

//! What a preamble has revealed about the channel of a frame.
struct channel_state {
    explicit channel_state(const real_band& active)
        : taps(active.size()), noise(active), next_taps(active.size()), velocity(active.size())
    {
    }

    complex_band taps; //!< of a mean power near 1
    noise_estimator noise;
    float least_symbols = 1; //!< the quality of the taps, as in channel_tracker::start()
    float most_symbols = 1;
    drift_filter::spread phase = phase_tracker::unknown_phase;
    int age = 0; //!< the symbols between the estimate and the last one of the preamble

    //! Whether the channel changed visibly during the preamble. Only then are the next two set.
    bool moving = false;
    complex_band next_taps; //!< extrapolated to the first symbol after the preamble
    complex_band velocity;  //!< the change per symbol
};

/*!
 * Equalises the symbols of a frame without knowing their SLM candidates.
 *
 * Each symbol takes two calls. search() divides it by the channel and ranks the candidates.
 * accept() undoes one of them, and updates the noise, the phase and the channel from soft
 * decisions. A decoder can examine several candidates in between.
 */
class blind_equalizer
{
public:
    struct options {
        float alpha; //!< as in channel_tracker; with 0 the channel stays as it was given
        const delay_smoother* smoother; //!< as in channel_tracker; it must outlive the equalizer
        bool needs_confidence;          //!< result() compares all candidates, which costs time
    };

    blind_equalizer(std::shared_ptr<const candidate_scorer> scorer,
                    carrier_layout layout,
                    const options& settings);

    //! Starts a frame at \p symbol of the layout, from the estimates of a preamble.
    void start(uint64_t symbol, const channel_state& state);

    //! Starts a frame at \p symbol with the noise and the phase unknown. The taps stay.
    void start(uint64_t symbol);

    //! Sets the channel from one tap for each position of the band, at any scale.
    void set_channel(const sample* taps);

    /*!
     * Takes the next symbol, from its lowest carrier on. Returns false if it is all zero or not
     * finite, and then ranks candidate 0 first.
     *
     * \param may_be_short its last data carriers may be empty, as at the end of a stock frame
     */
    bool search(const sample* band, const constellation& points, bool may_be_short = false);

    /*!
     * After search(), where no preamble has measured the level: searches again at the level that
     * the symbol's energy suggests, and keeps that level if the symbol then fits the constellation.
     * Without this, a wrong level would pass for noise, and leave only the pilots to decide.
     */
    void find_level(bool may_be_short);

    //! The best candidate of the latest symbol.
    detection result() const { return d_usable ? d_search.result() : detection(); }

    //! Writes up to \p most candidates that could be the right one, best first, and counts them.
    int shortlist(int most, int* candidates) const;

    /*!
     * Writes the data carriers, in the order of the layout, as they are if \p candidate was sent,
     * and the inverse of their noise powers. Returns the candidate's distance in the same units.
     */
    float read_data(int candidate, complex_band& values, real_band& weights);

    //! Concludes the latest symbol with \p candidate as the one that was sent.
    void accept(int candidate);

    //! After accept(): the de-rotated value of a signed carrier, or zero if it is not in use.
    sample value(int carrier) const;

    //! After accept(): the share of a received carrier that the decision does not explain.
    sample unexplained(int carrier) const;

    //! The channel on a signed carrier, with the phase that it has gathered.
    sample channel(int carrier) const;

    //! The noise power on a signed carrier, at the scale of a channel of mean power 1.
    float noise(int carrier) const;

    //! The mean power of the channel over the mean power of the noise.
    float snr() const;

    const carrier_layout& layout() const { return d_layout; }
    phase_tracker& phase() { return d_phase; }

private:
    //! The energy that the latest symbol should have had, on the carriers that it uses.
    struct expected_energy {
        float signal = 0;
        float noise = 0;
        float carriers = 0;
    };

    expected_energy expectation() const;
    float pilot_energy() const;

    //! Whether the symbol's \p energy is spread over its carriers, unlike that of a tone.
    bool is_broadband(float energy) const;

    bool in_band(int carrier) const;
    phase_line drift() const;
    void mark_carriers();

    //! Equalises and scores the symbol, and returns whether it is usable.
    bool rank(bool may_be_short);
    bool rank_with_unknown_noise(bool may_be_short);

    //! The best candidate's distance per carrier, which noise alone makes about 1.
    float misfit() const;

    //! Like rank(), but first tries whether a step in the receiver's gain explains a bad fit.
    bool follow_gain_step(bool may_be_short);

    int count_filled(bool may_be_short) const;
    void undo(int candidate);
    void correct_channel();
    tracking_evidence evidence();

    carrier_layout d_layout;
    bool d_tracks_channel;
    candidate_search d_search;
    phase_tracker d_phase;
    noise_estimator d_noise;
    noise_estimator d_saved_noise; //!< while find_level() tries another level
    channel_tracker d_channel;
    double d_given_scale = 1; //!< brings the given channel to a mean power of 1
    double d_scale = 1;       //!< the same, after any change of level

    uint64_t d_symbol = 0;
    uint64_t d_next_symbol = 0;
    const constellation* d_points = nullptr;
    const std::vector<int>* d_marked_data = nullptr;
    const std::vector<int>* d_marked_pilots = nullptr;
    aligned_vector<sample> d_received;
    symbol_arrays d_arrays;
    float d_energy = 0; //!< of the latest symbol, after scaling
    bool d_usable = false;
    int d_trusted = 0; //!< the pilots and the filled data carriers
    int d_undone = -1; //!< the candidate behind d_arrays.derotated
};

} // namespace gr::slm::dsp
