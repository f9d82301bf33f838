// SPDX-License-Identifier: GPL-3.0-or-later

// Each estimator of lib/dsp/modem/sync by itself, on an input whose truth is known.

#include "support/reference.h"

#include "dsp/modem/frame/bit_mapping.h"
#include "dsp/modem/sync/dc_tracker.h"
#include "dsp/modem/sync/gain_estimator.h"
#include "dsp/modem/sync/gap_filling.h"
#include "dsp/modem/sync/synchronizer.h"
#include "dsp/slm/tables/schemes.h"

#include <numeric>

using namespace reference;

namespace {

constexpr int size = 64;
constexpr int prefix = 16;
constexpr int symbol_len = size + prefix;
constexpr int edge = 26; //!< the highest carrier in use
constexpr int span = 2 * edge + 1;
constexpr std::array formats{ format1, format2 };

struct path {
    double delay;
    exact gain;
};

using paths = std::vector<path>;

exact turns(double count) { return std::polar(1.0, two_pi * count); }

exact response(const paths& channel, int carrier)
{
    exact sum;
    for (const path& one : channel) {
        sum += one.gain * turns(-carrier * one.delay / size);
    }
    return sum;
}

complex_band taps_of(const paths& channel)
{
    complex_band taps(span);
    for (int k = -edge; k <= edge; k++) {
        taps.set(k + edge, sample(k == 0 ? 0 : response(channel, k)));
    }
    return taps;
}

//! The mean of |a - b|^2 over the carriers in use.
double mean_error(const complex_band& a, const complex_band& b)
{
    double sum = 0;
    for (int n = 0; n < span; n++) {
        sum += n == edge ? 0 : std::norm(a[n] - b[n]);
    }
    return sum / (span - 1);
}

sample_history history_of(const std::vector<sample>& stream)
{
    sample_history samples(2 * size);
    samples.append(stream.data(), static_cast<int>(stream.size()));
    return samples;
}

//! What happens to a preamble between the antennas.
struct impairments {
    int start = 203;
    double offset = 0; //!< in carriers
    paths channel{ { 0, 1 } };
    exact dc = 0;
    double noise = 1e-6; //!< on a carrier
};

} // namespace

class sync_test : public CppUnit::TestFixture
{
    CPPUNIT_TEST_SUITE(sync_test);
    CPPUNIT_TEST(the_history_keeps_its_numbering_and_drops_bad_values);
    CPPUNIT_TEST(the_correlator_equals_its_definition);
    CPPUNIT_TEST(the_detector_finds_the_start_and_the_offset);
    CPPUNIT_TEST(the_detector_ignores_a_tone_and_most_noise);
    CPPUNIT_TEST(the_reader_equals_a_dft);
    CPPUNIT_TEST(the_integer_offset_is_found_beside_a_tone);
    CPPUNIT_TEST(the_fine_offset_reaches_its_bound);
    CPPUNIT_TEST(the_window_takes_in_every_path);
    CPPUNIT_TEST(gaps_are_filled_along_the_mean_delay);
    CPPUNIT_TEST(smoothing_follows_the_delay_spread);
    CPPUNIT_TEST(the_channel_and_the_noise_are_unbiased);
    CPPUNIT_TEST(a_carrier_under_a_tone_is_repaired);
    CPPUNIT_TEST(motion_is_measured_and_not_invented);
    CPPUNIT_TEST(a_moving_gain_is_measured_and_not_invented);
    CPPUNIT_TEST(the_level_is_predicted_after_a_step_and_on_a_ramp);
    CPPUNIT_TEST(the_dc_tracker_converges);
    CPPUNIT_TEST(the_synchronizer_finds_all_at_once);
    CPPUNIT_TEST(one_word_gives_the_offset_from_its_halves);
    CPPUNIT_TEST_SUITE_END();

    splitmix d_random{ 7 };
    const candidate_table d_table = designed_table(size, 1, 2);
    const frame_plan d_plan{ d_table, gr::slm::modem_options() };
    smoother_bank d_smoothers{ d_plan };

    //! The words of a preamble after the FFT. \p gain takes the word's number and the carrier.
    value_lists
    words_through(frame_kind format, double noise, const std::function<exact(int, int)>& gain)
    {
        value_lists words = d_plan.preambles[format];
        for (int w = 0; w < static_cast<int>(words.size()); w++) {
            for (int n = 0; n < size; n++) {
                words[w][n] =
                    words[w][n] * sample(gain(w, n - size / 2)) + gaussian(d_random, noise);
            }
        }
        return words;
    }

    value_lists words_through(frame_kind format, double noise, const paths& channel)
    {
        return words_through(format, noise, [&](int, int k) { return response(channel, k); });
    }

    //! A preamble between two silences, scaled so that a plain DFT returns its carriers.
    std::vector<sample> stream_with(frame_kind format, const impairments& air)
    {
        signal clean(air.start + 10 * symbol_len);
        int first = air.start;
        for (const std::vector<sample>& word : d_plan.preambles[format]) {
            signal spectrum(size);
            std::rotate_copy(word.begin(), word.begin() + size / 2, word.end(), spectrum.begin());
            const signal symbol = inverse_dft(spectrum);
            for (const path& one : air.channel) {
                for (int n = 0; n < symbol_len; n++) {
                    clean[first + n + std::lround(one.delay)] +=
                        one.gain * symbol[wrap(n - prefix, size)] / double{ size };
                }
            }
            first += symbol_len;
        }
        std::vector<sample> stream(clean.size());
        for (int n = 0; n < static_cast<int>(clean.size()); n++) {
            stream[n] = sample(clean[n] * turns(air.offset * n / size) + air.dc) +
                        gaussian(d_random, air.noise / size);
        }
        return stream;
    }

    std::vector<preamble_hit> hits_in(const std::vector<sample>& stream, frame_kind format)
    {
        std::vector<preamble_hit> hits;
        preamble_detector(d_plan).search(history_of(stream), hits);
        const auto is_other = [&](const preamble_hit& hit) { return hit.format != format; };
        hits.erase(std::remove_if(hits.begin(), hits.end(), is_other), hits.end());
        return hits;
    }

    void the_history_keeps_its_numbering_and_drops_bad_values()
    {
        sample_history samples(4);
        CPPUNIT_ASSERT_EQUAL(sample(0), *samples.at(-4));
        for (int n = 0; n < 300; n++) {
            const sample next(static_cast<float>(n), n % 2 == 0 ? std::nanf("") : 1e30F);
            samples.append(&next, 1);
            samples.forget_before(n - 20);
            const int oldest = std::max(0, n - 20);
            CPPUNIT_ASSERT_EQUAL(sample(static_cast<float>(oldest)), *samples.at(oldest));
        }
        CPPUNIT_ASSERT_EQUAL(int64_t{ 300 }, samples.end());
    }

    void the_correlator_equals_its_definition()
    {
        std::vector<sample> stream(1500);
        std::generate(stream.begin(), stream.end(), [&] { return gaussian(d_random, 1) + 2.0F; });
        const auto check = [&](const half_symbol_correlator& correlator, int64_t index, int lag) {
            const sample* early = &stream[correlator.start_of(index)];
            const int len = correlator.window_len();
            const exact early_mean =
                std::accumulate(early, early + len, sample()) / static_cast<float>(len);
            const exact late_mean =
                std::accumulate(early + lag, early + lag + len, sample()) / static_cast<float>(len);
            exact covariance;
            double energy = 0;
            for (int n = 0; n < len; n++) {
                const exact a = exact(early[n]) - early_mean;
                const exact b = exact(early[n + lag]) - late_mean;
                covariance += std::conj(a) * b;
                energy += (std::norm(a) + std::norm(b)) / 2;
            }
            CPPUNIT_ASSERT(std::abs(exact(correlator.at(index).covariance) - covariance) < 1e-3);
            CPPUNIT_ASSERT_DOUBLES_EQUAL(energy, correlator.at(index).energy, 1e-3 * len);
        };
        on_every_target([&] {
            for (const int fft_len : { 16, 64, 90 }) {
                half_symbol_correlator correlator(fft_len, fft_len / 4, 3);
                sample_history samples(0);
                int64_t index = 0;
                for (const int count : { 1, 130, 7, 1362 }) {
                    samples.append(&stream[samples.end()], count);
                    for (const int64_t end = correlator.extend(samples); index < end; index++) {
                        check(correlator, index, fft_len / 2);
                    }
                    correlator.forget_before(index);
                }
                CPPUNIT_ASSERT(correlator.start_of(index) > 1500 - 2 * fft_len);
            }
        });
    }

    void the_detector_finds_the_start_and_the_offset()
    {
        for (const frame_kind format : formats) {
            for (int trial = 0; trial < 16; trial++) {
                const impairments air{ 200 + trial, 0.83 * trial - 6, { { 0, 1 } }, 1, 0.08 };
                const auto hits = hits_in(stream_with(format, air), format);
                // A false hit beside the true one costs only time.
                const auto hit = std::find_if(hits.begin(), hits.end(), [&](const auto& one) {
                    return std::abs(one.start - air.start) <= size / 8;
                });
                CPPUNIT_ASSERT(hit != hits.end() && hits.size() <= 2);
                CPPUNIT_ASSERT(hits.front().correlation < 1.1);
                // At an SNR of 10 dB, 48 products give the offset to 0.015 carriers.
                CPPUNIT_ASSERT_DOUBLES_EQUAL(
                    0, std::remainder(hit->fractional_cfo - air.offset, 2), 4 * 0.015);
                CPPUNIT_ASSERT_DOUBLES_EQUAL(10.0 / 11, hit->correlation, 0.15);
            }
        }
    }

    void the_detector_ignores_a_tone_and_most_noise()
    {
        std::vector<sample> noise(400'000);
        std::vector<sample> tone(20'000);
        std::generate(noise.begin(), noise.end(), [&] { return gaussian(d_random, 1); });
        for (int n = 0; n < static_cast<int>(tone.size()); n++) {
            tone[n] = sample(10.0 * turns(0.113 * n)) + noise[n];
        }
        for (const frame_kind format : formats) {
            CPPUNIT_ASSERT(hits_in(noise, format).size() < noise.size() / 20'000);
            // Only its onset may look like a preamble.
            CPPUNIT_ASSERT(hits_in(tone, format).size() <= 1);
        }
    }

    void the_reader_equals_a_dft()
    {
        std::vector<sample> stream(300);
        std::generate(stream.begin(), stream.end(), [&] { return gaussian(d_random, 1); });
        const int start = 171;
        const int origin = 40;
        const double offset = -3.3;
        symbol_reader reader(size, prefix);
        reader.tune(offset, origin, 0.5F, 0.4);
        std::vector<sample> with_dc(size);
        std::vector<sample> without(size);
        reader.read(history_of(stream), start, with_dc.data());
        reader.set_dc(1);
        reader.read(history_of(stream), start, without.data());
        for (int k = -size / 2; k < size / 2; k++) {
            exact wanted;
            for (int n = 0; n < size; n++) {
                wanted += 0.5 * std::exp(-0.4 * (n - (size - 1) / 2.0) / symbol_len) *
                          exact(stream[start + n]) *
                          turns(-(offset * (start + n - origin) + k * (n - prefix / 2.0)) / size);
            }
            const int n = k + size / 2;
            CPPUNIT_ASSERT(std::abs(exact(with_dc[n]) - wanted) < 1e-3);
            const sample pattern = reader.dc_pattern()[n] * reader.rotation_at(start);
            CPPUNIT_ASSERT(std::abs(with_dc[n] - without[n] - pattern) < 1e-3);
        }
        CPPUNIT_ASSERT_EQUAL(size / 2 + 3, reader.near_dc(0));
    }

    void the_integer_offset_is_found_beside_a_tone()
    {
        for (const frame_kind format : formats) {
            cfo_estimator estimator(d_plan, format);
            for (int shift = -16; shift <= 16; shift += 2) {
                value_lists words = words_through(format, 0.1, { { -4, 0.8 }, { 5, { 0, 0.6 } } });
                for (std::vector<sample>& word : words) {
                    std::rotate(word.begin(), word.begin() + wrap(-shift, size), word.end());
                    word[41] += 7;
                }
                CPPUNIT_ASSERT_EQUAL(shift, estimator.integer_cfo(words));
            }
        }
    }

    void the_fine_offset_reaches_its_bound()
    {
        constexpr int trials = 400;
        constexpr double noise = 0.1;
        cfo_estimator estimator(d_plan, format2);
        const double turns_per_carrier = double{ symbol_len } / size;
        double squares = 0;
        for (int trial = 0; trial < trials; trial++) {
            const double offset = 0.6 * trial / trials - 0.3;
            const value_lists words = words_through(format2, noise, [&](int w, int k) {
                return turns(offset * turns_per_carrier * w + 0.07 * k);
            });
            squares += std::pow(estimator.fine_cfo(words, nullptr) - offset, 2) / trials;
        }
        // The Cramer-Rao bound for pairs of words that lie one and three symbols apart.
        const double bound = noise / (52 * (1 + 9) * std::pow(two_pi * turns_per_carrier, 2));
        CPPUNIT_ASSERT_DOUBLES_EQUAL(1, squares / bound, 4 * std::sqrt(2.0 / trials));
    }

    void the_window_takes_in_every_path()
    {
        timing_estimator estimator(d_plan, d_plan.layout.active_mask());
        for (int delay = -20; delay <= 20; delay++) {
            // The reader puts a path at the start of the window's prefix at -prefix / 2.
            const double first = delay - prefix / 2.0;
            const auto error = [&](const paths& channel) {
                return estimator.window_error(taps_of(channel));
            };
            CPPUNIT_ASSERT_EQUAL(delay - d_plan.window_lead(), error({ { first, 1 } }));
            CPPUNIT_ASSERT_EQUAL(delay - 1, error({ { first, 1 }, { first + 14, 0.1 } }));
            CPPUNIT_ASSERT_EQUAL(delay - 1, error({ { first, 0.1 }, { first + 14, 1 } }));
        }
    }

    void gaps_are_filled_along_the_mean_delay()
    {
        const complex_band wanted = taps_of({ { 11, 1 } });
        complex_band taps(span);
        real_band known(span);
        for (int n = 3; n < span - 3; n += 5) {
            known[n] = 1;
            taps.set(n, wanted[n]);
        }
        fill_gaps(taps, known, span, -two_pi * 11 / size);
        CPPUNIT_ASSERT(mean_error(taps, wanted) < 1e-10);
    }

    void smoothing_follows_the_delay_spread()
    {
        constexpr int trials = 100;
        constexpr float noise = 0.02F;
        const auto noise_left = [&](const paths& channel) {
            const complex_band wanted = taps_of(channel);
            double error = 0;
            for (int trial = 0; trial < trials; trial++) {
                complex_band taps = wanted;
                for (int n = 0; n < span; n++) {
                    taps.set(n, n == edge ? 0 : taps[n] + gaussian(d_random, noise));
                }
                d_smoothers.smooth(taps, noise);
                error += mean_error(taps, wanted) / trials;
            }
            return error / noise;
        };
        // Delays that fill the prefix keep 19 of 64 dimensions, and more at the band's edges.
        CPPUNIT_ASSERT(noise_left({ { -3, 1 } }) < 0.12);
        CPPUNIT_ASSERT(noise_left({ { -7, 0.8 }, { 7, 0.6 } }) < 0.45);
        const double beyond_the_prefix = noise_left({ { -7, 0.8 }, { 20, 0.6 } });
        CPPUNIT_ASSERT_DOUBLES_EQUAL(1, beyond_the_prefix, 4 / std::sqrt(52.0 * trials));
    }

    void the_channel_and_the_noise_are_unbiased()
    {
        constexpr int trials = 100;
        constexpr double noise = 0.05;
        const paths channel{ { -5, 0.8 }, { 4, { 0, 0.6 } } };
        channel_estimator estimator(d_plan, format2, d_smoothers);
        channel_state state(d_plan.layout.active_mask());
        double measured = 0;
        double error = 0;
        for (int trial = 0; trial < trials; trial++) {
            estimator.measure(words_through(format2, noise, channel), state);
            measured += state.noise.floor() / trials;
            error += mean_error(state.taps, taps_of(channel)) / trials;
        }
        // The four words give each carrier the energy 4, and leave three degrees of freedom.
        CPPUNIT_ASSERT_DOUBLES_EQUAL(1, error / (noise / 4), 4 / std::sqrt(52.0 * trials));
        CPPUNIT_ASSERT_DOUBLES_EQUAL(1, measured / noise, 4 / std::sqrt(3 * 52.0 * trials));
    }

    void a_carrier_under_a_tone_is_repaired()
    {
        const paths channel{ { -5, 0.8 }, { 4, { 0, 0.6 } } };
        value_lists words = words_through(format2, 1e-3, channel);
        for (int w = 0; w < 4; w++) {
            words[w][size / 2 + 9] += 7.0F * phasor(two_pi * 9 * symbol_len / size * w);
        }
        channel_estimator estimator(d_plan, format2, d_smoothers);
        channel_state state(d_plan.layout.active_mask());
        estimator.measure(words, state);
        CPPUNIT_ASSERT(mean_error(state.taps, taps_of(channel)) > 0.05);
        CPPUNIT_ASSERT(state.noise.precisions()[edge + 9] < 0.1);
        estimator.refine(state);
        CPPUNIT_ASSERT(mean_error(state.taps, taps_of(channel)) < 1e-3);
    }

    void motion_is_measured_and_not_invented()
    {
        channel_estimator channel(d_plan, format2, d_smoothers);
        motion_estimator motion(d_plan, format2, d_smoothers);
        channel_state state(d_plan.layout.active_mask());
        const auto estimate = [&](double noise, double growth, float tone = 0) {
            value_lists words = words_through(format2, noise, [&](int w, int k) {
                return response({ { -3, 1 }, { 2, growth * w } }, k);
            });
            for (std::vector<sample>& word : words) {
                word[size / 2 + 8] += tone;
            }
            channel.measure(words, state);
            motion.estimate(words, state);
            return state.moving;
        };
        for (int trial = 0; trial < 200; trial++) {
            CPPUNIT_ASSERT(!estimate(0.1, 0));
        }
        CPPUNIT_ASSERT(estimate(1e-4, 0.1, 4));
        CPPUNIT_ASSERT(estimate(1e-4, 0.1));
        CPPUNIT_ASSERT(mean_error(state.velocity, taps_of({ { 2, 0.1 } })) < 2e-4);
        CPPUNIT_ASSERT(mean_error(state.next_taps, taps_of({ { -3, 1 }, { 2, 0.4 } })) < 2e-3);
    }

    void a_moving_gain_is_measured_and_not_invented()
    {
        const std::vector<float> weights(size, 1);
        const paths channel{ { -5, 0.8 }, { 4, { 0, 0.6 } } };
        for (const frame_kind format : formats) {
            std::vector<double> levels(d_plan.preamble_symbols(format));
            const auto moves = [&](double noise, double rate) {
                const value_lists words = words_through(format, noise, [&](int w, int k) {
                    return response(channel, k) * turns(0.1 * w) * std::exp(rate * w);
                });
                return measure_gain(d_plan.preambles[format], words, weights, levels);
            };
            for (const double rate : { -0.46, 0.02, 0.46 }) {
                CPPUNIT_ASSERT(moves(1e-4, rate));
                const auto symbols = static_cast<double>(levels.size() - 1);
                CPPUNIT_ASSERT_DOUBLES_EQUAL(rate * symbols, levels.back() - levels[0], 0.01);
            }
            int false_alarms = 0;
            for (int trial = 0; trial < 1000; trial++) {
                false_alarms += moves(0.1, 0) ? 1 : 0;
            }
            // Student's distribution gives four standard errors of 26 carriers 0.5 in 1,000.
            CPPUNIT_ASSERT(false_alarms <= 5);
        }
    }

    void the_level_is_predicted_after_a_step_and_on_a_ramp()
    {
        level_tracker tracker;
        const auto error_at = [&](double level) {
            const double error = level + std::log(tracker.scale());
            tracker.update(error, 1e-4);
            return std::abs(error);
        };
        for (int n = 0; n < 60; n++) {
            const double error = error_at(n < 20 ? 0 : 0.6 - 0.46 * std::max(0, n - 40));
            CPPUNIT_ASSERT(error < 0.02 || n == 20 || (n > 40 && n <= 45));
        }
        CPPUNIT_ASSERT_DOUBLES_EQUAL(-0.46, tracker.rate(), 1e-3);
    }

    void the_dc_tracker_converges()
    {
        constexpr double offset = 2.3;
        constexpr double noise = 0.01;
        constexpr int symbols = 40;
        const sample dc(0.004F, -0.003F);
        const constellation& points = gray_constellation(2);
        channel_state state(d_plan.layout.active_mask());
        state.taps = taps_of({ { -prefix / 2.0, 1 } });
        state.noise.guess(noise);
        blind_equalizer equalizer(d_plan.scorer, d_plan.layout, { 0, nullptr, false });
        equalizer.front_end().start(0, state);
        symbol_reader reader(size, prefix);
        reader.tune(offset, 0, 1, 0);
        dc_tracker tracker;
        tracker.start(reader.dc(), 1e-4);
        sample_history samples(0);
        std::vector<sample> carriers(size);
        for (int symbol = 0; symbol < symbols; symbol++) {
            const int64_t window = samples.end();
            const auto next = [&] { return points.points()[d_random.below(4)]; };
            d_plan.fill_symbol(symbol, next, carriers.data());
            signal spectrum(size);
            std::rotate_copy(&carriers[0], &carriers[size / 2], &carriers[0] + size, &spectrum[0]);
            for (const exact x : inverse_dft(spectrum)) {
                const exact mixed = x * turns(offset * static_cast<double>(samples.end()) / size);
                const sample heard =
                    sample(mixed / double{ size }) + dc + gaussian(d_random, noise / size);
                samples.append(&heard, 1);
            }
            reader.read(samples, window, carriers.data());
            equalizer.search(&carriers[size / 2 - edge], points);
            equalizer.accept(equalizer.ranking().best());
            tracker.update(carriers.data(), window, equalizer, reader);
        }
        // Within four standard errors of the mean of all the samples' noise.
        CPPUNIT_ASSERT(std::norm(reader.dc() - dc) < 16 * noise / (size * size * symbols));
    }

    void the_synchronizer_finds_all_at_once()
    {
        for (const frame_kind format : formats) {
            synchronizer sync(d_plan, format, d_smoothers);
            symbol_reader reader(size, prefix);
            for (int error = -8; error <= 8; error++) {
                const impairments air{
                    203, 1.37 * error, { { 0, 0.6 }, { 12, { 0, 0.8 } } }, { 0.3, -0.2 }, 1e-4
                };
                const preamble_hit hit{
                    format, air.start + error, std::remainder(air.offset + 0.03, 2), 1
                };
                const auto window = sync.acquire(history_of(stream_with(format, air)), hit, reader);
                CPPUNIT_ASSERT_EQUAL(int64_t{ air.start + 14 }, window.value_or(0));
                CPPUNIT_ASSERT_DOUBLES_EQUAL(air.offset, reader.offset(), 2e-3);
                CPPUNIT_ASSERT(std::norm(exact(reader.dc()) - air.dc) < 1e-6);
            }
            const std::vector<sample> constant(1000, 3);
            CPPUNIT_ASSERT(!sync.acquire(history_of(constant), { format, 200, 0, 1 }, reader));
        }
    }

    void one_word_gives_the_offset_from_its_halves()
    {
        gr::slm::modem_options options;
        options.sync_word2.emplace();
        const frame_plan plan(d_table, options);
        const impairments air{ 203, -4.4, { { 0, 1 }, { 6, 0.3 } } };
        symbol_reader reader(size, prefix);
        synchronizer(plan, format1, d_smoothers)
            .acquire(history_of(stream_with(format1, air)), { format1, 200, -0.45, 1 }, reader);
        CPPUNIT_ASSERT_DOUBLES_EQUAL(air.offset, reader.offset(), 0.01);
    }
};

CPPUNIT_TEST_SUITE_REGISTRATION(sync_test);
