// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blind_equalizer.h"
#include "dsp/ofdm/dropout_detector.h"
#include "dsp/ofdm/pilot_alignment.h"
#include "fit_watch.h"

namespace gr::slm::dsp {

//! A blind_equalizer for the N-carrier vectors of GNU Radio's OFDM blocks, which has no decoder.
class vector_equalizer
{
public:
    /*!
     * Refuses a set whose candidates could not be told apart, or that would take too much memory.
     *
     * \param points the data's constellation; with no points, only the pilots count
     * \param shift the vectors have DC at N/2
     * \param alpha as in blind_equalizer
     * \param symbols_skipped how far into the layout a frame starts
     * \param other_bytes what the caller allocates, which counts towards the limit on memory
     */
    vector_equalizer(const candidate_table& table,
                     const carrier_layout& layout,
                     constellation points,
                     bool shift,
                     float alpha,
                     int symbols_skipped = 0,
                     int64_t other_bytes = 0);

    //! Starts a frame, once all decisions are taken. The channel stays as it is.
    void start();

    //! Sets the N taps of the channel, or a flat channel for null.
    void set_channel(const sample* taps);

    //! Makes the channel at the latest symbol, times \p phase, the one that the next frame starts
    //! from. Returns its N taps.
    const std::vector<sample>& carry_channel_over(sample phase);

    //! Declares that the symbols have already been divided by these N taps.
    void set_removed_channel(const sample* taps);

    /*!
     * Takes the next symbol. One that is all zero or not finite gets index 0 and confidence 0.
     * \p may_be_short is as in channel_front_end::load().
     */
    void detect(const sample* symbol, bool may_be_short);

    //! As in fit_watch.
    std::string_view take_warning() { return d_watch.take_warning(); }

    //! Writes the N carriers of the latest symbol, equalised but still rotated, and zero if unused.
    void write_symbol(sample* out) const;

    //! As in candidate_search.
    const detection* next_decision(bool flush)
    {
        return d_equalizer.ranking().next_decision(flush);
    }

    //! Removes the common phase that \p decision found from what write_symbol() wrote for it.
    void correct(const detection& decision, sample* symbol) const;

    //! For a stream without frames: starts tracking afresh after a run of doubtful symbols.
    void restart_if_lost();

    //! The N taps at the latest symbol. Those of unused carriers stay as they were set.
    std::vector<sample> channel() const;

private:
    int position(int carrier) const;
    void copy_band(const sample* vector);
    void take_given_taps();

    //! Whether all data carriers of the next symbol hold exact points of the constellation.
    bool is_sliced(const sample* symbol) const;

    constellation d_points;
    bool d_shift;
    bool d_tracks_channel;
    int d_first_symbol;
    blind_equalizer d_equalizer;
    std::vector<sample> d_given_taps;
    std::vector<sample> d_band;
    std::vector<float> d_removed_gains; //!< |H| over the band, or empty if nothing was removed
    pilot_alignment d_alignment;
    dropout_detector d_dropouts;
    fit_watch d_watch;
    int d_doubt = 0;
};

} // namespace gr::slm::dsp
