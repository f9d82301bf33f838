// SPDX-License-Identifier: GPL-3.0-or-later

#include "support/reference.h"

#include "dsp/modem/frame/bit_mapping.h"
#include "dsp/ofdm/demapper.h"
#include "dsp/slm/detection/derotation.h"
#include "dsp/slm/detection/vector_equalizer.h"
#include "dsp/slm/tables/schemes.h"

#include <numeric>

using namespace reference;

namespace {

constexpr int size = 64;

carrier_layout layout_with(const std::vector<int>& pilots)
{
    std::vector<int> data;
    for (int k = -26; k <= 26; k++) {
        if (k != 0 && std::count(pilots.begin(), pilots.end(), k) == 0) {
            data.push_back(k);
        }
    }
    return { size, { data }, { pilots }, { std::vector<sample>(pilots.size(), 1) } };
}

//! Random data and the pilots, DC first.
std::vector<sample>
random_symbol(const carrier_layout& layout, const constellation& points, splitmix& random)
{
    std::vector<sample> symbol(size);
    for (const int k : layout.data(0)) {
        symbol[wrap(k, size)] =
            points.points()[random.below(static_cast<int>(points.points().size()))];
    }
    for (const int k : layout.pilots(0)) {
        symbol[wrap(k, size)] = 1;
    }
    return symbol;
}

//! Candidate j of the symbol, with carrier k rotated by phase + slope k.
std::vector<sample> rotated(
    std::vector<sample> symbol, const candidate_table& table, int j, double phase, double slope = 0)
{
    for (int bin = 0; bin < size; bin++) {
        symbol[bin] *= sample(rotation(table, j, bin) *
                              std::polar(1.0, phase + slope * (bin < size / 2 ? bin : bin - size)));
    }
    return symbol;
}

} // namespace

class detection_test : public CppUnit::TestFixture
{
    CPPUNIT_TEST_SUITE(detection_test);
    CPPUNIT_TEST(slicers_find_the_nearest_point);
    CPPUNIT_TEST(costs_are_log_likelihoods);
    CPPUNIT_TEST(llrs_are_differences_of_distances);
    CPPUNIT_TEST(smoothing_keeps_the_paths_and_removes_noise);
    CPPUNIT_TEST(any_common_phase);
    CPPUNIT_TEST(drift_over_a_long_frame);
    CPPUNIT_TEST(derotation_undoes_each_candidate);
    CPPUNIT_TEST_SUITE_END();

    splitmix d_random{ 3 };
    const std::vector<int> d_pilots{ -21, -7, 7, 21 };

    static double squared_distance(const constellation& points, exact x)
    {
        double least = INFINITY;
        for (const sample point : points.points()) {
            least = std::min(least, std::norm(x - exact(point)));
        }
        return least;
    }

    void slicers_find_the_nearest_point()
    {
        for (const auto& [bits, symmetry] :
             { std::pair(1, 2), { 2, 4 }, { 3, 8 }, { 4, 4 }, { 6, 4 } }) {
            const constellation& points = gray_constellation(bits);
            CPPUNIT_ASSERT_EQUAL(symmetry, points.symmetry());
            CPPUNIT_ASSERT_EQUAL(bits != 3, points.as_grid().has_value());
            for (int n = 0; n < 1000; n++) {
                const sample x = gaussian(d_random, 2);
                CPPUNIT_ASSERT_DOUBLES_EQUAL(squared_distance(points, x),
                                             std::norm(x - points.points()[points.nearest(x)]),
                                             1e-4);
            }
            CPPUNIT_ASSERT_EQUAL(0, points.nearest({ NAN, NAN }));
        }
    }

    //! -log of the sum of exp(-weight |x - point|^2) over the points.
    static double soft_distance(const constellation& points, exact x, double weight)
    {
        const double least = squared_distance(points, x);
        double sum = 0;
        for (const sample point : points.points()) {
            sum += std::exp(-weight * (std::norm(x - exact(point)) - least));
        }
        return weight * least - std::log(sum);
    }

    void costs_are_log_likelihoods()
    {
        const candidate_table table = designed_table(size, 19, 3);
        const carrier_layout layout = layout_with(d_pilots);
        const candidate_scorer scorer(table, layout);
        for (const auto& [bits, snr] :
             { std::pair(1, 1.0F), { 2, 2.0F }, { 3, 8.0F }, { 4, 10.0F } }) {
            const constellation& points = gray_constellation(bits);
            complex_band values(layout.span());
            real_band weights(layout.span());
            for (const int k : layout.active()) {
                values.set(k + 26, gaussian(d_random, 1));
                weights[k + 26] = snr * (1 + std::norm(gaussian(d_random, 0.5)));
            }
            std::vector<double> costs(19);
            std::vector<double> distances(19);
            for (int u = 0; u < 19; u++) {
                for (const int k : layout.active()) {
                    const exact x = exact(values[k + 26]) / rotation(table, u, wrap(k, size));
                    const double weight = weights[k + 26];
                    const bool is_pilot = std::count(d_pilots.begin(), d_pilots.end(), k) > 0;
                    const double to_pilot = weight * std::norm(x - 1.0);
                    costs[u] += is_pilot ? to_pilot : soft_distance(points, x, weight);
                    distances[u] += is_pilot ? to_pilot : weight * squared_distance(points, x);
                }
            }
            real_band is_pilot(layout.span());
            complex_band pilots(layout.span());
            for (const int k : d_pilots) {
                is_pilot[k + 26] = pilots.re[k + 26] = 1;
            }
            const equalized_symbol symbol{ values,   weights, is_pilot, pilots,
                                           d_pilots, 52,      points,   1e6F };
            on_every_target([&] {
                candidate_scores scores(19);
                folded_sums folded(4);
                scores.clear();
                // The prior is so strong that the phase stays at zero.
                scorer.score(symbol, { 1, 1e7F, true, 0 }, scores);
                for (int u = 0; u < 19; u++) {
                    CPPUNIT_ASSERT_DOUBLES_EQUAL(distances[u], scores.distance[u], 0.03);
                    scorer.score_folded(symbol, u, 1, folded);
                    const float* sums = folded.distance.data();
                    CPPUNIT_ASSERT_DOUBLES_EQUAL(
                        distances[u],
                        std::accumulate(sums, sums + folded.distance.size(), 0.0),
                        0.03);
                    // Only the differences count, and the slicers approximate each carrier's term.
                    CPPUNIT_ASSERT_DOUBLES_EQUAL(
                        costs[u] - costs[0], scores.cost[u] - scores.cost[0], 0.7);
                }
            });
        }
    }

    void llrs_are_differences_of_distances()
    {
        constexpr int count = 21;
        complex_band values(count);
        real_band weights(count);
        for (int n = 0; n < count; n++) {
            values.set(n, gaussian(d_random, 1));
            weights[n] = std::norm(gaussian(d_random, 5));
        }
        on_every_target([&] {
            for (const int bits : { 1, 2, 3, 4, 6 }) {
                const std::vector<sample>& points = gray_constellation(bits).points();
                std::vector<float> llrs(static_cast<size_t>(count) * bits);
                demap(values, weights, count, gray_constellation(bits), llrs.data());
                std::vector<int16_t> soft(llrs.size());
                quantise_llrs(llrs.data(), count * bits, 8, 100, soft.data());
                for (int at = 0; at < count * bits; at++) {
                    double least[2] = { INFINITY, INFINITY };
                    for (size_t label = 0; label < points.size(); label++) {
                        double& of_bit = least[label >> at / count & 1];
                        of_bit =
                            std::min<double>(of_bit, std::norm(values[at % count] - points[label]));
                    }
                    const double llr = weights[at % count] * (least[0] - least[1]);
                    CPPUNIT_ASSERT_DOUBLES_EQUAL(llr, llrs[at], 1e-3);
                    CPPUNIT_ASSERT_DOUBLES_EQUAL(
                        std::clamp(8 * llr, -100.0, 100.0), soft[at], 0.51);
                }
            }
        });
    }

    void smoothing_keeps_the_paths_and_removes_noise()
    {
        const carrier_layout layout = layout_with(d_pilots);
        const delay_smoother smoother(layout.active_mask(), 8.0 / size, 1e4);
        complex_band in(layout.span());
        complex_band out(layout.span());
        on_every_target([&] {
            for (const double delay : { -7.5, 0.0, 3.3, 20.0 }) {
                for (const int k : layout.active()) {
                    in.set(k + 26, phasor(two_pi * k * delay / size));
                }
                smoother.apply(in, out);
                const double error = gr::slm::dsp::squared_distance(in, out) / 52;
                CPPUNIT_ASSERT(delay < 8 ? error < 1e-4 : error > 0.7);
            }
        });
    }

    void any_common_phase()
    {
        const candidate_table table = designed_table(size, 64, 3);
        on_every_target([&] {
            for (const carrier_layout& layout : { layout_with(d_pilots), layout_with({}) }) {
                for (const int bits : { 1, 2, 3, 4, 6 }) {
                    const constellation& points = gray_constellation(bits);
                    vector_equalizer detector(table, layout, points, false, 0);
                    for (int j = 0; j < 64; j++) {
                        const auto symbol = rotated(random_symbol(layout, points, d_random),
                                                    table,
                                                    j,
                                                    0.001 * d_random.below(6283));
                        detector.detect(symbol.data(), true);
                        const detection found = *detector.next_decision(false);
                        CPPUNIT_ASSERT_EQUAL(j, found.index[0]);
                        CPPUNIT_ASSERT_GREATER(0.9F, found.confidence);
                    }
                }
            }
        });
    }

    void drift_over_a_long_frame()
    {
        const candidate_table table = designed_table(size, 16, 3);
        const carrier_layout layout = layout_with(d_pilots);
        const constellation& points = gray_constellation(6);
        std::vector<sample> taps(size);
        for (int bin = 0; bin < size; bin++) {
            taps[bin] = 1.0F + 0.4F * phasor(angle_of(int64_t{ 5 } * bin, size));
        }
        const derotation undo(table, false);
        on_every_target([&] {
            vector_equalizer equalizer(table, layout, points, false, 0.05F);
            equalizer.set_channel(taps.data());
            // 100 ppm, which ends with the outer carriers rotated by two revolutions.
            for (int s = 1; s <= 600; s++) {
                const std::vector<sample> sent = random_symbol(layout, points, d_random);
                std::vector<sample> symbol = rotated(sent, table, s % 16, 0.05 * s, 8e-4 * s);
                for (int bin = 0; bin < size; bin++) {
                    symbol[bin] = symbol[bin] * taps[bin] + gaussian(d_random, 1e-4);
                }
                equalizer.detect(symbol.data(), false);
                equalizer.write_symbol(symbol.data());
                const detection& found = *equalizer.next_decision(false);
                CPPUNIT_ASSERT_EQUAL(s % 16, found.index[0]);
                equalizer.correct(found, symbol.data());
                undo.apply(symbol.data(), found.index.data(), symbol.data());
                CPPUNIT_ASSERT_LESS(0.1,
                                    largest_error(symbol.data(), { sent.begin(), sent.end() }));
            }
        });
    }

    void derotation_undoes_each_candidate()
    {
        const candidate_table table = designed_table(size, 5, 2);
        const std::vector<sample> sent = random_qam(size, d_random);
        std::vector<sample> out(size);
        for (int j = 0; j < 5; j++) {
            derotation(table, false).apply(rotated(sent, table, j, 0).data(), &j, out.data());
            CPPUNIT_ASSERT_LESS(1e-5, largest_error(out.data(), { sent.begin(), sent.end() }));
        }
    }
};

CPPUNIT_TEST_SUITE_REGISTRATION(detection_test);
