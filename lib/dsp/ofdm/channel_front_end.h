// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "carrier_layout.h"
#include "channel_tracker.h"
#include "equalized_symbol.h"
#include "equalizer_kernels.h"
#include "noise_estimator.h"

namespace gr::slm::dsp {

//! What a preamble has revealed about the channel of a frame.
struct channel_state {
    explicit channel_state(const real_band& active)
        : taps(active.span()), noise(active), next_taps(active.span()), velocity(active.span())
    {
    }

    complex_band taps; //!< of a mean power near 1
    noise_estimator noise;
    float least_symbols = 1; //!< the quality of the taps, as in channel_tracker::start()
    float most_symbols = 1;
    drift_filter::spread phase = phase_tracker::unknown_phase;
    int age = 0;           //!< the symbols between the estimate and the last one of the preamble
    double level_rate = 0; //!< the change of the gain per symbol, as in level_tracker::start()

    //! Whether the channel changed visibly during the preamble. Only then are the next two set.
    bool moving = false;
    complex_band next_taps; //!< extrapolated to the first symbol after the preamble
    complex_band velocity;  //!< the change per symbol
};

/*!
 * Divides each symbol by the channel, and learns the channel, the phase, the level and the noise
 * from soft decisions on it. It knows nothing of SLM but the rotation that it is told to undo.
 *
 * A symbol goes through load(), equalize(), derotate() and learn(). The two in the middle may be
 * repeated.
 */
class channel_front_end
{
public:
    //! \p alpha and \p smoother are as in channel_tracker. With 0 the channel stays as given.
    channel_front_end(carrier_layout layout, float alpha, const delay_smoother* smoother);

    //! Starts a frame at \p symbol of the layout, from the estimates of a preamble.
    void start(uint64_t symbol, const channel_state& state);

    //! Starts a frame at \p symbol with the noise and the phase unknown. The taps stay.
    void start(uint64_t symbol);

    //! The symbol of the layout that load() expects, and a way to pass over some.
    uint64_t next_symbol() const { return d_next_symbol; }
    void skip(size_t symbols) { d_next_symbol += symbols; }

    //! Sets the channel from one tap for each position of the band, at any scale.
    void set_channel(const sample* taps);

    /*!
     * Takes the next symbol, from its lowest carrier on.
     *
     * \param may_be_short its last data carriers may be empty, as at the end of a stock frame
     */
    void load(const sample* band, const constellation& points, bool may_be_short);

    //! Divides the symbol by the current estimates. Returns false if it is zero or not finite.
    bool equalize();

    //! After equalize(): the symbol, still rotated.
    equalized_symbol symbol() const;

    //! After equalize(): the energy of the carriers in use, and what it should have been.
    symbol_energy energy() const { return d_energy; }

    //! The same for the pilots alone.
    symbol_energy pilot_energy() const;

    //! energy() at the scale of the input, and of the channel as it was given.
    symbol_energy unscaled_energy() const;

    //! That of the constellation. Without one, the pilots count as points of QPSK.
    float squared_spacing() const;

    //! The share of the carriers whose power exceeds \p power. Without a constellation, of the
    //! pilots.
    float share_above(float power) const;

    //! After equalize(): the pilots and the data carriers that are filled.
    int trusted() const { return d_trusted; }

    //! The data carriers and pilots of the symbol.
    int carriers() const { return static_cast<int>(d_data->size() + d_pilots->size()); }
    size_t data_carriers() const { return d_data->size(); }

    //! Multiplies the symbol by \p undo and \p correction.
    void derotate(const complex_band& undo, sample correction);

    //! Whether a symbol's own decisions would improve on the predicted level or channel.
    bool wants_correction() const { return d_level.is_moving() || d_channel.wants_correction(); }

    //! Corrects the level or the channel of this symbol by decisions whose weights are scaled by \p
    //! trust.
    void correct(float trust);

    /*!
     * Concludes the symbol and updates all estimates, unless it turns out to be a burst of
     * interference. Returns whether it did.
     *
     * \param correction as in derotate()
     * \param jumped as in phase_tracker::update()
     */
    bool learn(sample correction, bool jumped);

    const symbol_arrays& arrays() const { return d_arrays; }

    //! Writes the channel, with the phase and the level that it has gathered.
    void write_channel(complex_band& taps) const;

    //! The mean power of the channel over the mean power of the noise.
    float snr() const;

    const carrier_layout& layout() const { return d_layout; }
    phase_tracker& phase() { return d_phase; }
    level_tracker& level() { return d_level; }
    const level_tracker& level() const { return d_level; }
    noise_estimator& noise() { return d_noise; }
    const noise_estimator& noise() const { return d_noise; }

private:
    phase_line drift() const;
    float scale() const { return static_cast<float>(d_given_scale * d_level.scale()); }
    int count_filled() const;
    tracking_evidence evidence();

    //! Updates the level, and returns the part of the error that it has taken over.
    float follow_level(const level_evidence& evidence, const decision_sums& sums);

    carrier_layout d_layout;
    bool d_tracks_channel;
    phase_tracker d_phase;
    level_tracker d_level;
    noise_estimator d_noise;
    channel_tracker d_channel;
    double d_given_scale = 1; //!< brings the given channel to a mean power of 1
    float d_tap_power = 1;    //!< of the taps as they were given

    uint64_t d_next_symbol = 0;
    const constellation* d_points = nullptr;
    bool d_may_be_short = false;
    const std::vector<int>* d_data = nullptr;
    const std::vector<int>* d_pilots = nullptr;
    aligned_vector<sample> d_received;
    symbol_arrays d_arrays;
    symbol_energy d_energy;
    int d_trusted = 0; //!< the pilots and the filled data carriers
};

} // namespace gr::slm::dsp
