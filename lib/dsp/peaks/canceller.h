// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "burst_edge.h"
#include "interpolator.h"
#include "kernels.h"

namespace gr::slm::dsp {

/*!
 * Crest-factor reduction by peak cancellation.
 *
 * It interpolates the signal x four times. Wherever |x| has a local maximum above the level L, at
 * the time t0, it subtracts a pulse p that has the signal's spectrum and p(0) = 1:
 *
 *     x(t) <- x(t) - x(t0) (1 - L / |x(t0)|) p(t - t0)
 *
 * Each pulse is sized after the earlier ones have been subtracted. That makes every step a
 * projection onto a convex set, so the iteration does not diverge, however dense the peaks are.
 * Passes repeat until no peak is left.
 *
 * The work proceeds in frames that are counted from the start of the burst, so the output does not
 * depend on how the input is cut. A burst is taken to have silence on either side.
 */
class canceller
{
public:
    /*!
     * \param level the highest magnitude to let through; infinity lets everything through
     * \param bandwidth the share of the sample rate that the signal occupies, centred on 0 Hz
     * \param bands if there are any, the pulses stay inside them, whatever \p bandwidth is
     */
    canceller(double level, double bandwidth, const peaks::band_list& bands = {});

    //! Returns \p level, or refuses it.
    static double check_level(double level);

    double level() const { return d_level; }
    void set_level(double level) { d_level = check_level(level); }

    //! The samples that have gone in and not yet come out.
    size_t held() const { return d_received - std::max<int64_t>(d_origin, 0); }

    //! The most that held() can be.
    size_t most_held() const { return d_overlap + d_frame + peaks::interpolator::lookahead; }

    /*!
     * Takes \p count more samples of the burst, and writes those that are final to \p out, which
     * needs room for held() + count. Returns their number.
     */
    size_t push(const sample* in, size_t count, sample* out);

    //! Ends the burst: writes the held() samples to \p out, and returns their number.
    size_t flush(sample* out);

    //! Cancels the peaks of one whole burst. \p out may be \p in.
    void process(const sample* in, size_t count, sample* out);

    //! Drops the held samples, and starts a new burst.
    void restart();

    //! The samples next to one end of a burst, the nearest first.
    using neighbour = std::array<sample, peaks::interpolator::kernel_reach>;

    /*!
     * Names the samples that may adjoin the current burst in place of silence. They stay as they
     * are, and the level holds with and without them. Call it before the first push().
     */
    void set_neighbours(const neighbour& before, const neighbour& after)
    {
        d_neighbours = { before, after };
    }

    //! What has been done to the samples that have come out.
    struct statistics {
        peaks::energies energy;
        uint64_t peaks = 0;

        //! The error vector magnitude: the energy of the change over that of the input.
        double evm_db() const;

        statistics& operator+=(const statistics& other);
    };

    const statistics& totals() const { return d_totals; }
    void reset_totals() { d_totals = {}; }

private:
    struct pass_settings {
        float limit;  //!< the power above which a point is cancelled
        float target; //!< the magnitude that it is left with
        bool last_resort;
        peaks::pulse_pair pulses;
    };

    int most_passes() const;
    pass_settings settings_of_pass(int pass) const;

    //! Where the next input sample goes in the window.
    int filled() const { return static_cast<int>(d_received - d_origin); }

    peaks::interpolated signal() { return { d_points.at(0), d_knots.at(0) }; }

    peaks::search_memory memory() { return { d_powers.data(), d_spans.data() }; }

    int search(int first, int last, const pass_settings& pass, int* found);
    void interpolate(int count);
    void cancel_window(int last, bool burst_ends);
    bool run_passes(int last, bool burst_ends);
    int cancel_beside(const neighbour& samples, int end, int outwards, const pass_settings& pass);
    int search_near_previous(int first, int last, int count, const pass_settings& pass);
    int also_search(int point, int count);
    size_t emit(int last, sample* out);

    double d_level;
    peaks::pulse_set d_pulses;
    peaks::burst_edge d_edge;

    // The window holds d_overlap samples from earlier frames, then one frame, and then the samples
    // that the interpolator needs beyond it.
    int d_guard;   //!< at either end of the window, where a pulse would not fit
    int d_overlap; //!< two guards, and the samples before a frame that are searched again
    int d_frame;
    int d_capacity;
    int64_t d_origin = 0;   //!< the index in the burst of the window's first sample
    int64_t d_received = 0; //!< the samples of the burst so far

    std::vector<sample> d_original;
    peaks::interpolator d_interpolator;
    peaks::plane_buffer d_points;
    peaks::plane_buffer d_before; //!< the points before the passes over this window
    peaks::plane_buffer d_knots;
    aligned_vector<float> d_powers;
    std::vector<int> d_spans;
    std::vector<int> d_found;
    std::vector<int> d_previous;
    std::array<neighbour, 2> d_neighbours{}; //!< before and after the burst
    statistics d_totals;
};

} // namespace gr::slm::dsp
