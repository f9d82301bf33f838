// SPDX-License-Identifier: GPL-3.0-or-later

#include "blind_equalizer.h"

#include "dsp/slm/tables/nearly_empty.h"

namespace gr::slm::dsp {

namespace {

//! The noise that is assumed before the first symbol, relative to the signal.
constexpr float guessed_noise_share = 0.02F;

//! A frame's first symbol seldom lies further than this from the phase of its channel estimate.
constexpr double usual_phase = phase_tracker::unknown_phase.value;

//! A change of a symbol's energy by this factor is more than its data would explain.
constexpr float least_level_change = 1.3F;

//! No link works with so much noise that it multiplies a symbol's energy by this factor.
constexpr float gross_level_change = 4;

//! About 70% of the carriers of noise or QAM exceed a third of their mean power. Beside a tone that
//! has raised the mean fourfold, under a third of them do.
constexpr float broadband_share = 0.4F;

//! How often a level or a channel that moves quickly is corrected by the symbol's own decisions.
constexpr int correction_rounds = 2;

} // namespace

blind_equalizer::blind_equalizer(std::shared_ptr<const candidate_scorer> scorer,
                                 carrier_layout layout,
                                 const options& settings)
    : d_front(std::move(layout), settings.alpha, settings.smoother),
      d_search(candidate_search::make(std::move(scorer), settings.needs_confidence)),
      d_saved_noise(d_front.noise())
{
}

bool blind_equalizer::search(const sample* band, const constellation& points, bool may_be_short)
{
    d_points = &points;
    d_front.load(band, points, may_be_short);
    if (d_front.noise().measured()) {
        rank();
    } else {
        rank_with_unknown_noise();
    }
    find_level(may_be_short);
    for (int round = 0; d_usable && round < correction_rounds && d_front.wants_correction();
         round++) {
        undo(d_search->best());
        // Until it is corrected, the error of the prediction adds to the noise.
        d_front.correct(1 / std::max(1.0F, misfit()));
        rank();
    }
    return d_usable;
}

void blind_equalizer::rank(bool trust_guess)
{
    d_undone.clear();
    const noise_estimator& noise = d_front.noise();
    d_usable =
        d_front.equalize() && d_search->run(d_front.symbol(),
                                            d_front.phase().phase_variance(),
                                            noise.measured() || trust_guess ? noise.floor() : 0,
                                            looks_nearly_empty());
    if (!d_usable) {
        d_search->give_up();
    }
}

bool blind_equalizer::looks_nearly_empty() const
{
    int filled = d_front.trusted();
    int full = d_front.carriers();
    if (filled == full || d_points->empty()) {
        return false;
    }
    const candidate_table& table = d_search->scorer().table();
    for (const int bin : table.fixed_bins()) {
        const int carrier = signed_carrier(bin, table.fft_len());
        if (in_band(carrier)) {
            filled -= static_cast<int>(d_front.arrays().weights[carrier - layout().lowest()] > 0);
            full -= static_cast<int>(d_front.arrays().used[carrier - layout().lowest()] > 0);
        }
    }
    return is_nearly_empty(filled, full, table.fft_len());
}

void blind_equalizer::rank_with_unknown_noise()
{
    // The scores depend on the noise, so a first pass measures it by the distance of the best fit.
    // The guess is so low that a symbol which fits at it, near the predicted phase, leaves no
    // doubt.
    const float pilot_power = layout().pilot_power();
    const float signal = d_points->empty() ? pilot_power : d_points->lowest_power();
    const float least = least_noise_share * std::max(d_points->mean_power(), pilot_power);
    const float guess = std::max({ guessed_noise_share * signal, least, 1e-20F });
    d_front.noise().guess(guess);
    rank(true);
    const bool is_rotated =
        std::abs(std::arg(d_search->correction(d_search->best()))) > usual_phase;
    if (d_usable && (misfit() > usual_distance || is_rotated)) {
        d_front.noise().guess(misfit() > usual_distance ? guess * misfit() : guess);
        rank();
    }
}

float blind_equalizer::misfit() const
{
    return d_search->distance() / static_cast<float>(d_front.trusted());
}

float blind_equalizer::residual() const
{
    const int carriers = d_front.carriers();
    return d_usable && 2 * d_front.trusted() > carriers
               ? misfit() * d_front.noise().floor() * static_cast<float>(carriers) /
                     d_front.energy().expected
               : std::numeric_limits<float>::infinity();
}

void blind_equalizer::find_level(bool may_be_short)
{
    // Without a constellation, the power of the data is unknown and only the pilots count.
    const bool has_data = !d_points->empty();
    const symbol_energy energy = has_data ? d_front.energy() : d_front.pilot_energy();
    const auto carriers = static_cast<float>(has_data ? d_front.carriers() : d_front.trusted());
    noise_estimator& noise = d_front.noise();
    const float excess = energy.received / energy.expected;
    const float change =
        energy.received / (energy.expected + (noise.measured() ? carriers * noise.floor() : 0));
    // While the symbols fit as usual, a small change can be left to the level's tracker.
    const bool fits = d_usable && noise.measured() && misfit() < usual_distance;
    const float least = fits ? least_level_change * least_level_change : least_level_change;
    if (!std::isnormal(excess) || (change < least && change > 1 / least)) {
        return;
    }
    // A gross change is believed at once. Any other must make the symbol fit the constellation.
    // Values that fit no point have a mean distance of spacing^2 / 6, so half of that is a real
    // fit.
    const symbol_energy filled = may_be_short ? d_front.pilot_energy() : energy;
    const bool is_gross =
        change > gross_level_change
            ? d_front.share_above(energy.received / (3 * carriers)) > broadband_share
            : gross_level_change * excess < 1 &&
                  gross_level_change * filled.received < filled.expected;
    const float real_fit =
        has_data ? d_points->spacing() * d_points->spacing() / (12 * d_points->mean_power()) : 0;
    const float before = residual();
    if (!is_gross && (!has_data || before < real_fit / 4)) {
        return;
    }
    const level_tracker old_level = d_front.level();
    d_saved_noise = noise;
    d_front.level().correct(std::log(excess) / 2);
    rank_with_unknown_noise();
    if (!is_gross && !(residual() < std::min(real_fit, before / (2 * excess)))) {
        d_front.level() = old_level;
        noise = d_saved_noise;
        rank();
    }
}

void blind_equalizer::undo(const std::vector<int>& choice)
{
    if (choice != d_undone) {
        d_undone = choice;
        d_front.derotate(d_search->undoing(choice), d_search->correction(choice));
    }
}

float blind_equalizer::read_data(const std::vector<int>& choice,
                                 int subblock,
                                 const std::vector<int>& carriers,
                                 complex_band& values,
                                 real_band& weights)
{
    if (!d_usable) {
        values.clear();
        weights.fill(0);
        return 0;
    }
    const symbol_arrays& symbol = d_front.arrays();
    const int lowest = layout().lowest();
    const float trust = usual_distance / std::max(usual_distance, misfit());
    const auto gather = [&, trust, lowest](auto value_at) {
        int n = 0;
        for (const int carrier : carriers) {
            values.set(n, value_at(carrier - lowest));
            weights[n++] = symbol.weights[carrier - lowest] * trust;
        }
    };
    if (carriers.size() == d_front.data_carriers()) {
        undo(choice);
        gather([&](int n) { return symbol.derotated[n]; });
    } else {
        const complex_band& undoing = d_search->scorer().undo(choice[subblock]);
        const sample correction = d_search->correction(choice);
        gather([&](int n) { return symbol.equalized[n] * undoing[n] * correction; });
    }
    return d_search->distance(subblock, choice[subblock]) * trust;
}

void blind_equalizer::accept(const std::vector<int>& choice)
{
    undo(choice);
    d_usable = d_usable && d_front.learn(d_search->correction(choice), d_search->jumped());
    if (!d_usable) {
        d_front.level().hold();
    }
}

bool blind_equalizer::in_band(int carrier) const
{
    return carrier >= layout().lowest() && carrier - layout().lowest() < layout().span();
}

sample blind_equalizer::value(int carrier) const
{
    return in_band(carrier) ? d_front.arrays().derotated[carrier - layout().lowest()] : 0;
}

sample blind_equalizer::unexplained(int carrier) const
{
    if (!d_usable) {
        return 0;
    }
    const sample z = value(carrier);
    return std::norm(z) > 1e-20F
               ? 1.0F - d_front.arrays().decisions[carrier - layout().lowest()] / z
               : 1;
}

float blind_equalizer::noise(int carrier) const
{
    const noise_estimator& noise = d_front.noise();
    return in_band(carrier) ? 1 / noise.precisions()[carrier - layout().lowest()] : noise.floor();
}

} // namespace gr::slm::dsp
