// SPDX-License-Identifier: GPL-3.0-or-later

#include "distinguishability.h"

#include "dsp/checks.h"
#include "dsp/slm/tables/schemes.h"

namespace gr::slm::dsp {

namespace {

bool differ(const candidate_scorer& scorer,
            int u,
            int v,
            const std::vector<int>& pilots,
            const std::vector<int>& data,
            int symmetry)
{
    // The squared angles by which the carriers miss one common rotation must add up to this.
    constexpr double enough = 1e-3;
    std::optional<sample> common;
    double total = 0;
    for (const auto& [carriers, fold] : { std::pair(&pilots, 1), std::pair(&data, symmetry) }) {
        for (const int carrier : *carriers) {
            const sample ratio = scorer.undo(u, carrier) * std::conj(scorer.undo(v, carrier));
            common = common.value_or(ratio);
            const double miss = std::remainder(std::arg(ratio * std::conj(*common)), two_pi / fold);
            total += miss * miss;
            if (total > enough) {
                return true;
            }
        }
    }
    return false;
}

void check_candidates(const candidate_scorer& scorer,
                      const carrier_layout& layout,
                      const constellation& points)
{
    for (int symbol = 0; symbol < layout.period(); symbol++) {
        std::vector<int> pilots;
        for (size_t n = 0; n < layout.pilots(symbol).size(); n++) {
            if (layout.pilot_values(symbol)[n] != sample(0)) {
                pilots.push_back(layout.pilots(symbol)[n]);
            }
        }
        const auto data = points.empty() ? std::vector<int>() : layout.data(symbol);
        for (int u = 1; u < scorer.num_candidates(); u++) {
            for (int v = 0; v < u; v++) {
                if (!differ(scorer, u, v, pilots, data, points.symmetry())) {
                    refuse(
                        "candidates {} and {} of the set look alike to a receiver that has {} "
                        "pilots and {}; {}use candidate_set.designed, and if that is refused too, "
                        "more pilots or fewer candidates",
                        v,
                        u,
                        pilots.size(),
                        points.empty() ? "no constellation"
                                       : fmt::format("{} carriers of a {}-point constellation",
                                                     data.size(),
                                                     points.points().size()),
                        scorer.table().has_fixed_carriers()
                            ? "fixed carriers do not show the index, so give the receiver the "
                              "constellation and fix fewer of them, or else "
                            : "");
                }
            }
        }
    }
}

//! The mean squared distance of the rotated points from the nearest ones.
float distance_after(sample rotation, const constellation& points)
{
    float sum = 0;
    for (const sample point : points.points()) {
        sum += std::norm(point * rotation - points.points()[points.nearest(point * rotation)]);
    }
    return points.empty() ? 0 : sum / static_cast<float>(points.points().size());
}

/*!
 * The first subblock that has carriers in \p symbol, but too few to notice that each bin has
 * been multiplied by rotation_of(bin). The carriers that \p table fixes do not count.
 */
template <class Rotation>
std::optional<int> blind_subblock(const candidate_table& table,
                                  const carrier_layout& layout,
                                  const constellation& points,
                                  int symbol,
                                  Rotation rotation_of)
{
    const float enough =
        points.empty() ? layout.pilot_power() / 2 : points.spacing() * points.spacing();
    const int subblocks = table.index_len();
    std::vector<std::optional<float>> distances(subblocks);
    const auto add = [&](int carrier, auto distance_of) {
        std::optional<float>& sum = distances[wrap(carrier, subblocks)];
        const int bin = wrap(carrier, layout.fft_len());
        if (!(sum > enough) && !table.is_fixed(bin)) {
            sum = sum.value_or(0) + distance_of(rotation_of(bin));
        }
    };
    const sample* value = layout.pilot_values(symbol).data();
    for (const int carrier : layout.pilots(symbol)) {
        add(carrier,
            [pilot = *value++](sample rotation) { return std::norm(pilot * rotation - pilot); });
    }
    for (const int carrier : layout.data(symbol)) {
        add(carrier, [&](sample rotation) { return distance_after(rotation, points); });
    }
    for (int subblock = 0; subblock < subblocks; subblock++) {
        if (distances[subblock] && distances[subblock] <= enough) {
            return subblock;
        }
    }
    return std::nullopt;
}

//! A subblock whose shifts cannot be told apart.
std::optional<int> weak_subblock(const candidate_table& table,
                                 const carrier_layout& layout,
                                 const constellation& points)
{
    std::optional<int> weak;
    for (int symbol = 0; symbol < layout.period(); symbol++) {
        // Two candidates differ by the rotation of the candidate whose number is their difference.
        for (int u = 1; !weak && u < table.num_candidates(); u++) {
            weak = blind_subblock(
                table, layout, points, symbol, [&](int bin) { return table.rotation(u, bin); });
        }
    }
    return weak;
}

void check_subblocks(const candidate_table& table,
                     const carrier_layout& layout,
                     const constellation& points)
{
    const std::optional<int> weak = weak_subblock(table, layout, points);
    if (!weak) {
        return;
    }
    const int stages = std::ilogb(table.subblocks());
    int fewer = stages - 1;
    while (fewer > 0 &&
           weak_subblock(per_subblock_table(table.fft_len(), table.num_candidates(), fewer)
                             .with_fixed_carriers(table.fixed_bins()),
                         layout,
                         points)) {
        fewer--;
    }
    refuse("stages is {}, which leaves subblock {} of {} with too few {} to tell its {} shifts "
           "apart; {}",
           stages,
           *weak,
           table.subblocks(),
           points.empty() ? "pilots" : "carriers",
           table.num_candidates(),
           fewer > 0 ? fmt::format("use fewer candidates, or stages={}", fewer)
           : points.empty()
               ? "no number of stages helps, so give the receiver the constellation"
               : "no number of stages helps, so use more carriers or candidate_set.designed");
}

} // namespace

void check_distinguishable(const candidate_scorer& scorer,
                           const carrier_layout& layout,
                           const constellation& points)
{
    if (scorer.table().kind() == index_kind::per_subblock) {
        check_subblocks(scorer.table(), layout, points);
    } else {
        check_candidates(scorer, layout, points);
    }
}

void check_joinable(const candidate_table& table,
                    const carrier_layout& layout,
                    const constellation& points,
                    int symbol)
{
    const std::vector<int>& pilots = layout.pilots(symbol);
    for (int p = 1; table.kind() == index_kind::chained && p < table.num_candidates(); p++) {
        // The receiver takes what all pilots have in common for the phase of the channel.
        const sample common =
            pilots.empty() ? 1 : table.chain_rotation(p, wrap(pilots[0], layout.fft_len()));
        const auto rotation = [&](int bin) { return table.chain_rotation(p, bin) / common; };
        if (blind_subblock(table, layout, points, symbol, rotation)) {
            refuse(
                "num_candidates is {}, and with these carriers a receiver that joins the chain at "
                "symbols_skipped {} cannot tell the previous indices 0 and {} apart; use "
                "candidate_set.designed, which these carriers can serve, or {}more pilots",
                table.num_candidates(),
                symbol,
                p,
                p > 1 ? fmt::format("at most {} candidates, or ", p) : "");
        }
    }
}

} // namespace gr::slm::dsp
