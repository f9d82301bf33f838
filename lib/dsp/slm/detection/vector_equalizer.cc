// SPDX-License-Identifier: GPL-3.0-or-later

#include "vector_equalizer.h"

#include "distinguishability.h"
#include "dsp/checks.h"
#include "dsp/vector_ops.h"

namespace gr::slm::dsp {

namespace {

//! A decision is doubtful below both of these. Most decisions on pure noise are.
constexpr float doubtful_confidence = 0.2F;
constexpr float doubtful_margin = 2;

//! Each doubtful symbol adds this much doubt and each other one removes 1, so doubt grows only
//! while more than a quarter of the symbols are doubtful.
constexpr int doubt_per_symbol = 3;
constexpr int most_doubt = 16;

std::shared_ptr<const candidate_scorer> checked_scorer(const candidate_table& table,
                                                       const carrier_layout& layout,
                                                       const constellation& points,
                                                       int64_t other_bytes)
{
    auto scorer = std::make_shared<candidate_scorer>(table, layout, other_bytes);
    check_distinguishable(*scorer, layout, points);
    return scorer;
}

} // namespace

vector_equalizer::vector_equalizer(const candidate_table& table,
                                   const carrier_layout& layout,
                                   constellation points,
                                   bool shift,
                                   float alpha,
                                   int symbols_skipped,
                                   int64_t other_bytes)
    : d_points(std::move(points)),
      d_shift(shift),
      d_tracks_channel(alpha > 0),
      d_first_symbol(check_count("symbols_skipped", symbols_skipped)),
      d_equalizer(
          checked_scorer(table, layout, d_points, other_bytes), layout, { alpha, nullptr, true }),
      d_given_taps(layout.fft_len(), 1),
      d_band(layout.span()),
      d_alignment(layout),
      d_watch(table.num_candidates(), layout, d_points)
{
    if (symbols_skipped > 0) {
        check_joinable(table, layout, d_points, symbols_skipped);
    }
    start();
}

int vector_equalizer::position(int carrier) const
{
    return position_of(carrier, d_equalizer.layout().fft_len(), d_shift);
}

void vector_equalizer::copy_band(const sample* vector)
{
    // Without the shift, the band wraps around the end of the vector.
    const size_t first = position(d_equalizer.layout().lowest());
    const size_t before_end = std::min(d_band.size(), d_given_taps.size() - first);
    std::copy_n(vector,
                d_band.size() - before_end,
                std::copy_n(vector + first, before_end, d_band.begin()));
}

void vector_equalizer::start()
{
    d_equalizer.front_end().start(d_first_symbol);
    d_equalizer.ranking().start(d_first_symbol == 0);
    d_doubt = 0;
}

void vector_equalizer::set_channel(const sample* taps)
{
    for (size_t n = 0; n < d_given_taps.size(); n++) {
        d_given_taps[n] = taps != nullptr ? taps[n] : 1;
    }
    take_given_taps();
    d_dropouts.start();
    if (taps != nullptr) {
        d_watch.note_estimate();
    }
}

const std::vector<sample>& vector_equalizer::carry_channel_over(sample phase)
{
    d_given_taps = channel();
    std::for_each(d_given_taps.begin(), d_given_taps.end(), [&](sample& tap) { tap *= phase; });
    take_given_taps();
    return d_given_taps;
}

void vector_equalizer::take_given_taps()
{
    copy_band(d_given_taps.data());
    d_equalizer.front_end().set_channel(d_band.data());
}

void vector_equalizer::set_removed_channel(const sample* taps)
{
    // Multiplying by |H| again makes the noise as strong on each carrier as it was received.
    copy_band(taps);
    d_removed_gains.clear();
    for (const sample tap : d_band) {
        d_removed_gains.push_back(std::isfinite(std::abs(tap)) ? std::abs(tap) : 0);
    }
    if (*std::max_element(d_removed_gains.begin(), d_removed_gains.end()) == 0) {
        d_removed_gains.assign(d_band.size(), 1);
    }
    std::copy(d_removed_gains.begin(), d_removed_gains.end(), d_band.begin());
    d_equalizer.front_end().set_channel(d_band.data());
    d_dropouts.start();
    d_watch.note_estimate();
}

void vector_equalizer::detect(const sample* symbol, bool may_be_short)
{
    d_watch.observe_slicing(is_sliced(symbol));
    copy_band(symbol);
    for (size_t n = 0; n < d_removed_gains.size(); n++) {
        d_band[n] *= d_removed_gains[n];
    }
    channel_front_end& front = d_equalizer.front_end();
    const level_tracker predicted_level = front.level();
    bool is_dropout = false;
    if (d_equalizer.search(d_band.data(), d_points, may_be_short)) {
        const float error = d_equalizer.error_power();
        d_watch.observe(front, d_band.data(), error, d_equalizer.ranking().breaks_chain());
        is_dropout = d_dropouts.observe(front, error);
    }
    const bool holds = is_dropout && d_tracks_channel;
    if (holds) {
        front.level() = predicted_level;
        front.level().hold();
    } else {
        d_equalizer.accept(d_equalizer.ranking().best());
    }
    const detection& found = d_equalizer.ranking().conclude();
    const bool doubtful = found.confidence < doubtful_confidence && found.margin < doubtful_margin;
    // Symbols that come equalised may start at a new phase after a dropout, so it counts as doubt.
    d_doubt += !holds && (doubtful || is_dropout) ? doubt_per_symbol : -1;
    d_doubt = std::clamp(d_doubt, 0, most_doubt + 1);
    front.skip(
        d_alignment.observe(front.next_symbol() - 1, !is_dropout && found.correction.real() < 0));
}

bool vector_equalizer::is_sliced(const sample* symbol) const
{
    const std::vector<int>& data = d_equalizer.layout().data(d_equalizer.front_end().next_symbol());
    return !d_points.empty() && !data.empty() &&
           std::all_of(data.begin(), data.end(), [&](int carrier) {
               const sample value = symbol[position(carrier)];
               return value == d_points.points()[d_points.nearest(value)];
           });
}

void vector_equalizer::restart_if_lost()
{
    // Noise leads the phase slope astray, and a signal that follows could not bring it back.
    if (d_doubt > most_doubt) {
        d_equalizer.front_end().start(d_equalizer.front_end().next_symbol());
        d_doubt = 0;
    }
}

void vector_equalizer::write_symbol(sample* out) const
{
    const complex_band& values = d_equalizer.front_end().arrays().equalized;
    const auto fft_len = static_cast<int>(d_given_taps.size());
    const auto span = static_cast<int>(d_band.size());
    const int first = position(d_equalizer.layout().lowest());
    const int before_end = std::min(span, fft_len - first);
    std::fill_n(out, fft_len, 0);
    for (int n = 0; n < before_end; n++) {
        out[first + n] = values[n];
    }
    for (int n = before_end; n < span; n++) {
        out[n - before_end] = values[n];
    }
}

void vector_equalizer::correct(const detection& decision, sample* symbol) const
{
    scale(symbol, decision.correction, static_cast<int>(d_given_taps.size()));
}

std::vector<sample> vector_equalizer::channel() const
{
    std::vector<sample> taps = d_given_taps;
    const carrier_layout& layout = d_equalizer.layout();
    complex_band band(layout.span());
    d_equalizer.front_end().write_channel(band);
    for (const int carrier : layout.active()) {
        taps[position(carrier)] = band[carrier - layout.lowest()];
    }
    return taps;
}

} // namespace gr::slm::dsp
