// SPDX-License-Identifier: GPL-3.0-or-later

#include <gnuradio/slm/burst_meter.h>

#include "dsp/checks.h"
#include "dsp/measuring/burst_totals.h"
#include "dsp/measuring/level_survey.h"

namespace gr::slm {

struct silence_finder::state {
    std::optional<double> silence_db;
    dsp::level_survey survey;

    dsp::silence_rule rule() const { return survey.rule(silence_db); }
};

silence_finder::silence_finder(std::optional<double> silence_db)
    : d_state(std::make_unique<state>())
{
    d_state->silence_db = dsp::check_silence_db(silence_db);
}

silence_finder::~silence_finder() = default;

void silence_finder::push(const gr_complex* samples, size_t count)
{
    d_state->survey.push(samples, count);
}

std::optional<double> silence_finder::silence_db() const { return d_state->silence_db; }

double silence_finder::energy() const { return d_state->survey.energy(); }

bool silence_finder::unclear() const { return d_state->rule().unclear; }

struct burst_meter::state {
    dsp::burst_windows windows;
    dsp::burst_totals totals;

    state(int window, int oversample) : windows(window, oversample) {}

    dsp::burst_windows::receiver collect(findings& found)
    {
        return [this, &found](const dsp::burst_piece& piece) {
            totals.add(piece);
            if (!std::isnan(piece.window_db)) {
                found.windows_db.push_back(piece.window_db);
            }
            if (found.bursts.empty() || found.bursts.back().second != piece.position) {
                found.bursts.emplace_back(piece.position, piece.position);
            }
            found.bursts.back().second += piece.count;
        };
    }
};

burst_meter::burst_meter(const silence_finder& silence, int window, int oversample)
    : d_state(std::make_unique<state>(dsp::check_range("window", window, 2, 1 << 20), oversample))
{
    d_state->windows.set_rule(silence.d_state->rule());
}

burst_meter::~burst_meter() = default;

burst_meter::findings burst_meter::push(const gr_complex* samples, size_t count)
{
    findings found;
    d_state->windows.push(samples, count, d_state->collect(found));
    return found;
}

burst_meter::findings burst_meter::finish()
{
    findings found;
    d_state->windows.finish(true, d_state->collect(found));
    return found;
}

uint64_t burst_meter::samples() const { return d_state->totals.samples(); }

double burst_meter::energy() const { return d_state->totals.energy(); }

double burst_meter::gap_power() const { return d_state->windows.gap_power(); }

bool burst_meter::gaps_resemble_bursts() const
{
    // A signal that fills 90% of the band has a correlation of 0.11.
    constexpr double clearly_not_white = 0.1;
    constexpr double alike = 0.04;
    const std::complex<double> gaps = d_state->windows.correlation(false);
    return std::abs(gaps) > clearly_not_white &&
           std::abs(gaps - d_state->windows.correlation(true)) < alike;
}

float burst_meter::peak() const { return d_state->totals.peak(); }

std::vector<std::pair<uint64_t, float>> burst_meter::strongest() const
{
    return d_state->totals.strongest();
}

std::pair<double, double> burst_meter::power_range() const { return d_state->totals.power_range(); }

} // namespace gr::slm
