// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>
#include <gnuradio/slm/api.h>

#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

namespace gr::slm {

/*!
 * \brief Finds the level of the gaps in a recording. This is the first of two passes over it, and
 * burst_meter is the second. Both use constant memory, and share their method with papr_meter.
 */
class SLM_API silence_finder
{
public:
    /*!
     * \param silence_db silence lies this far below the highest short-term power, from 3 to 200;
     *        with no value, the threshold comes from the levels of the bursts and the gaps
     */
    explicit silence_finder(std::optional<double> silence_db = std::nullopt);
    ~silence_finder();

    std::optional<double> silence_db() const;

    void push(const gr_complex* samples, size_t count);

    //! The sum of all powers. It is not finite if any sample was not.
    double energy() const;

    //! Whether the power varies, but not between levels that can be told apart.
    bool unclear() const;

private:
    friend class burst_meter;
    struct state;
    std::unique_ptr<state> d_state;
};

//! \brief Measures the bursts of a recording, and leaves out its silence.
class SLM_API burst_meter
{
public:
    //! A position in the recording, and the position after the last sample.
    using interval = std::pair<uint64_t, uint64_t>;
    using stretch = interval; //!< another name for it

    //! What has become known since the last call.
    struct findings {
        std::vector<float> windows_db; //!< each window's peak over its own mean power
        std::vector<interval> bursts;  //!< a burst that is still going on continues in the next
    };

    /*!
     * \param silence a finder that has seen the recording
     * \param window the samples behind one value, from 2 to 2^20; each burst starts a new window
     * \param oversample peaks are sought at J times the sample rate: 1, 2, 4 or 8
     */
    burst_meter(const silence_finder& silence, int window, int oversample);
    ~burst_meter();

    findings push(const gr_complex* samples, size_t count);

    //! Ends the recording. The methods below cover all of it only after this.
    findings finish();

    //! How many samples lie in bursts.
    uint64_t samples() const;

    //! The sum of their powers.
    double energy() const;

    //! The mean power of the other samples; 0 if there are none.
    double gap_power() const;

    //! Whether the gaps have the spectrum of the bursts, and not that of white noise.
    bool gaps_resemble_bursts() const;

    //! The highest power in the bursts, between the samples too.
    float peak() const;

    //! The position and the power of the strongest samples, in falling order.
    std::vector<std::pair<uint64_t, float>> strongest() const;

    //! The lowest and the highest mean power of a burst. Both are 0 if no burst is long enough.
    std::pair<double, double> power_range() const;

private:
    struct state;
    std::unique_ptr<state> d_state;
};

} // namespace gr::slm
