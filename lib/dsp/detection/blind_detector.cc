// SPDX-License-Identifier: GPL-3.0-or-later

#include "blind_detector.h"

#include "dsp/vector_ops.h"

namespace gr::slm::dsp {

namespace {

//! The symbols over which the noise is averaged.
constexpr int noise_memory = 16;

//! A break with the predicted phase must lower the cost by this many noise powers.
constexpr float jump_penalty = 10;

drift_filter fresh_phase() { return { { 0.1, 0.1 }, { 0.01, 0.001 } }; }

drift_filter fresh_slope(int fft_len)
{
    // A clock error of 50 ppm adds 4e-4 a symbol, whatever N.
    return { { 1e-3 + 0.3 / fft_len, 4e-4 }, { 0.002 / fft_len, 1e-6 } };
}

} // namespace

blind_detector::blind_detector(std::shared_ptr<const index_search> search,
                               carrier_layout layout,
                               bool shift)
    : d_search(std::move(search)),
      d_layout(std::move(layout)),
      d_shift(shift),
      d_active(d_layout.active()),
      d_weights(d_layout.fft_len(), 1),
      d_ramp(d_layout.fft_len()),
      d_fits(d_search->num_candidates()),
      d_phase(fresh_phase()),
      d_slope(fresh_slope(d_layout.fft_len()))
{
    d_carriers.reserve(d_active.size());
}

void blind_detector::start(uint64_t symbol)
{
    d_symbol = symbol;
    d_phase = fresh_phase();
    d_slope = fresh_slope(d_layout.fft_len());
    d_noise = 0;
    d_noise_symbols = 0;
    d_doubt = 0;
}

void blind_detector::restart_if_lost(const detection& latest)
{
    // Noise leads the slope astray, and a signal that follows could not bring it back.
    d_doubt = std::max(0, d_doubt + (latest.confidence < 0.2F ? 3 : -1));
    if (d_doubt > 16) {
        start(d_symbol);
    }
}

void blind_detector::set_weights(const float* powers)
{
    double total = 0;
    for (const int carrier : d_active) {
        const float power = powers[position(carrier)];
        total += std::isfinite(power) ? power : 0;
    }
    const double scale = static_cast<double>(d_active.size()) / total;
    for (const int carrier : d_active) {
        const float power = powers[position(carrier)];
        d_weights[position(carrier)] = total == 0             ? 1
                                       : std::isfinite(power) ? static_cast<float>(power * scale)
                                                              : 0;
    }
}

detection
blind_detector::detect(const sample* symbol, const constellation& points, bool may_be_short)
{
    d_phase.predict();
    d_slope.predict();
    gather(symbol);
    d_symbol++;
    d_known = count_known(points, may_be_short);
    const std::optional<float> penalty = d_known > 0 ? fit(points) : std::nullopt;
    const int index = best_fit();
    if (d_known == 0 || !std::isfinite(d_fits.cost[index])) {
        d_known = 0;
        decide(0, 1, points);
        return {};
    }
    const sample correction(d_fits.correction_re[index], d_fits.correction_im[index]);
    decide(index, correction, points);
    track(-std::arg(correction), penalty.has_value());
    return { index, confidence(index, penalty.value_or(0)) };
}

void blind_detector::gather(const sample* symbol)
{
    const int lowest = -d_layout.fft_len() / 2;
    fill_ramp(-d_phase.value() - d_slope.value() * lowest,
              -d_slope.value(),
              d_ramp.data(),
              d_layout.fft_len());

    const std::vector<int>& pilots = d_layout.pilots(d_symbol);
    const std::vector<sample>& values = d_layout.pilot_values(d_symbol);
    const std::vector<int>& data = d_layout.data(d_symbol);
    d_pilots = static_cast<int>(pilots.size());
    d_carriers.resize(pilots.size() + data.size());
    for (int n = 0; n < static_cast<int>(d_carriers.size()); n++) {
        const int carrier = n < d_pilots ? pilots[n] : data[n - d_pilots];
        const int at = position(carrier);
        d_carriers[n] = { carrier,
                          d_weights[at],
                          symbol[at] * d_ramp[carrier - lowest],
                          n < d_pilots ? values[n] : 0,
                          0 };
    }
}

int blind_detector::count_known(const constellation& points, bool may_be_short) const
{
    // The allocator leaves the end of a frame's last symbol empty. The gap starts where the
    // carriers after it fall furthest short of the weakest point.
    int known = points.empty() ? d_pilots : static_cast<int>(d_carriers.size());
    float shortfall = 0;
    float largest = 0;
    for (int n = known - 1; may_be_short && n >= d_pilots; n--) {
        const observation& data = d_carriers[n];
        shortfall += data.weight * (points.lowest_power() / 2 - std::norm(data.value));
        known = shortfall > largest ? n : known;
        largest = std::max(largest, shortfall);
    }
    const bool silent = std::all_of(d_carriers.begin(),
                                    d_carriers.begin() + known,
                                    [](const observation& x) { return x.value == sample(0); });
    return silent ? 0 : known;
}

std::optional<float> blind_detector::fit(const constellation& points)
{
    const evidence symbol{ d_carriers.data(), d_pilots, d_known, &points };
    const bool measured = d_noise_symbols > 0;
    const float noise = measured ? d_noise : 0.02F * points.lowest_power();
    d_fits.clear();
    d_search->improve(symbol, static_cast<float>(noise / (2 * d_phase.variance())), 0, d_fits);

    // Carriers that fit no point at all cost spacing^2 / 6 each.
    const float predicted = d_fits.cost[best_fit()];
    const float usual = std::min(2 * noise, points.spacing() * points.spacing() / 48);
    if (measured && predicted < usual * static_cast<float>(d_known)) {
        return std::nullopt;
    }
    const float penalty = measured ? jump_penalty * noise : predicted / 2;
    if (d_pilots > 0) {
        d_search->improve(symbol, 0, penalty, d_fits);
    } else {
        // Steps that move the outermost point by half the spacing, over one sector.
        const double sector = two_pi / points.symmetry();
        const int steps = static_cast<int>(
            std::ceil(2 * sector * std::sqrt(points.highest_power()) / points.spacing()));
        for (int n = 0; n < steps; n++) {
            const sample hint = phasor(sector * ((n + 0.5) / steps - 0.5));
            d_search->improve(symbol, 1e-6F * points.highest_power() * hint, penalty, d_fits);
        }
    }
    return d_fits.cost[best_fit()] < predicted ? std::optional(penalty) : std::nullopt;
}

int blind_detector::best_fit() const
{
    const auto first = d_fits.cost.begin();
    return static_cast<int>(std::min_element(first, first + d_search->num_candidates()) - first);
}

float blind_detector::confidence(int best, float penalty) const
{
    float next = std::numeric_limits<float>::infinity();
    for (int j = 0; j < d_search->num_candidates(); j++) {
        next = j == best ? next : std::min(next, d_fits.cost[j]);
    }
    return next > penalty ? 1 - std::max(0.0F, d_fits.cost[best] - penalty) / (next - penalty) : 0;
}

void blind_detector::decide(int index, sample correction, const constellation& points)
{
    for (observation& x : d_carriers) {
        x.value *= d_search->undo(index, x.carrier) * correction;
    }
    for (size_t n = d_pilots; !points.empty() && n < d_carriers.size(); n++) {
        observation& x = d_carriers[n];
        x.label = points.nearest(x.value);
        x.expected = points.points()[x.label];
    }
}

void blind_detector::track(double phase_error, bool jumped)
{
    // The sums for a straight line through the carriers' angles, by weighted least squares.
    double energy = 0;
    double energy_k = 0;
    double energy_kk = 0;
    double angle = 0;
    double angle_k = 0;
    double error = 0;
    for (int n = 0; n < d_known; n++) {
        const observation& x = d_carriers[n];
        const double k = x.carrier;
        const double power = x.weight * std::norm(x.expected);
        const double off = x.weight * (x.value * std::conj(x.expected)).imag();
        energy += power;
        energy_k += power * k;
        energy_kk += power * k * k;
        angle += off;
        angle_k += off * k;
        error += x.weight * std::norm(x.value - x.expected);
    }
    if (!(energy > 0)) {
        return;
    }
    const double latest = std::max(error, 1e-6 * energy) / (d_known - 0.5);
    if (d_noise_symbols > 0 && error > energy && latest > noise_memory * d_noise) {
        // A crash of interference teaches nothing. If it lasts, it becomes the usual noise.
        d_noise *= 2;
        d_known = 0;
        return;
    }
    d_noise_symbols = std::min(d_noise_symbols + 1, noise_memory);
    d_noise += static_cast<float>((latest - d_noise) / d_noise_symbols);
    // A symbol hit by a burst of noise must not count as much as its neighbours.
    const double noise = std::max<double>(d_noise, latest);

    const double centre = energy_k / energy;
    const double leverage = energy_kk - centre * energy_k;
    const double slope_step =
        leverage > 1e-3 * energy
            ? d_slope.correct((angle_k - centre * angle) / leverage, noise / (2 * leverage))
            : 0;
    double phase_step = angle / energy - slope_step * centre;
    if (jumped) {
        d_phase.jump(phase_error + phase_step);
    } else {
        phase_step = d_phase.correct(phase_error + phase_step, noise / (2 * energy)) - phase_error;
    }
    for (observation& x : d_carriers) {
        const auto turn = static_cast<float>(phase_step + slope_step * x.carrier);
        x.value *= sample(1 - turn * turn / 2, -turn);
    }
}

} // namespace gr::slm::dsp
