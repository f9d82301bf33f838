// SPDX-License-Identifier: GPL-3.0-or-later

#include <gnuradio/slm/candidate_set.h>

#include "dsp/checks.h"
#include "dsp/slm/tables/correlation.h"
#include "dsp/slm/tables/schemes.h"

#include <gnuradio/logger.h>

#include <algorithm>

namespace gr::slm {

namespace {

template <class T>
std::vector<std::vector<T>> rows_of(const dsp::candidate_table& table,
                                    T (dsp::candidate_table::*cell)(int, int) const)
{
    std::vector<std::vector<T>> rows(table.num_candidates());
    for (int u = 0; u < table.num_candidates(); u++) {
        for (int m = 0; m < table.subblocks(); m++) {
            rows[u].push_back((table.*cell)(u, m));
        }
    }
    return rows;
}

} // namespace

candidate_set::candidate_set(dsp::candidate_table table, std::string description)
    : d_table(std::make_shared<const dsp::candidate_table>(std::move(table))),
      d_description(std::move(description))
{
    const int distinct = dsp::distinct_candidates(*d_table);
    if (distinct < num_candidates() && d_table->kind() != dsp::index_kind::per_subblock) {
        gr::logger("slm.candidate_set")
            .warn("{:s} repeats candidates: only {:d} of its {:d} differ, and the rest cost time "
                  "for nothing. Use candidate_set.designed, or fewer candidates.",
                  d_description,
                  distinct,
                  num_candidates());
    }
}

candidate_set candidate_set::designed(int fft_len, int num_candidates, int stages)
{
    return { dsp::designed_table(fft_len, num_candidates, stages),
             fmt::format("designed({}, {}, stages={})", fft_len, num_candidates, stages) };
}

candidate_set candidate_set::chained(int fft_len, int num_candidates, int stages)
{
    return { dsp::chained_table(fft_len, num_candidates, stages),
             fmt::format("chained({}, {}, stages={})", fft_len, num_candidates, stages) };
}

candidate_set
candidate_set::per_subblock(int fft_len, int num_candidates, std::optional<int> stages)
{
    const int split = stages.value_or(dsp::default_subblock_stages(fft_len, num_candidates));
    return { dsp::per_subblock_table(fft_len, num_candidates, split),
             fmt::format("per_subblock({}, {}, stages={})", fft_len, num_candidates, split) };
}

candidate_set candidate_set::mj(int fft_len, int num_candidates, int stages)
{
    return { dsp::mj_table(fft_len, num_candidates, stages),
             fmt::format("mj({}, {}, stages={})", fft_len, num_candidates, stages) };
}

candidate_set candidate_set::random(int fft_len, int num_candidates, int stages, uint64_t seed)
{
    return { dsp::random_table(fft_len, num_candidates, stages, seed),
             fmt::format(
                 "random({}, {}, stages={}, seed={})", fft_len, num_candidates, stages, seed) };
}

candidate_set candidate_set::from_table(int fft_len,
                                        const std::vector<std::vector<int>>& shifts,
                                        const std::vector<std::vector<double>>& phases)
{
    return { dsp::user_table(fft_len, shifts, phases),
             fmt::format("from_table({}, <{} rows>)", fft_len, shifts.size()) };
}

candidate_set candidate_set::conventional(int fft_len, int num_candidates, uint64_t seed)
{
    return { dsp::conventional_table(fft_len, num_candidates, seed),
             fmt::format("conventional({}, {}, seed={})", fft_len, num_candidates, seed) };
}

candidate_set candidate_set::lim(int fft_len, int num_candidates, int stages, uint64_t seed)
{
    return { dsp::partial_table(fft_len, num_candidates, stages, seed, 1),
             fmt::format(
                 "lim({}, {}, stages={}, seed={})", fft_len, num_candidates, stages, seed) };
}

candidate_set
candidate_set::partial(int fft_len, int num_candidates, int stages, uint64_t seed, double fraction)
{
    return { dsp::partial_table(fft_len, num_candidates, stages, seed, fraction),
             fmt::format("partial({}, {}, stages={}, seed={}, fraction={})",
                         fft_len,
                         num_candidates,
                         stages,
                         seed,
                         fraction) };
}

candidate_set candidate_set::with_fixed_carriers(const std::vector<int>& carriers) const
{
    candidate_set set = *this;
    if (!carriers.empty()) {
        set.d_table =
            std::make_shared<const dsp::candidate_table>(d_table->with_fixed_carriers(carriers));
        set.d_description += fmt::format(".with_fixed_carriers(<{} carriers>)", carriers.size());
    }
    return set;
}

std::vector<int> candidate_set::fixed_carriers() const
{
    std::vector<int> carriers = d_table->fixed_bins();
    for (int& carrier : carriers) {
        carrier = dsp::signed_carrier(carrier, fft_len());
    }
    std::sort(carriers.begin(), carriers.end());
    return carriers;
}

int candidate_set::fft_len() const { return d_table->fft_len(); }

int candidate_set::num_candidates() const { return d_table->num_candidates(); }

int candidate_set::stages() const { return std::ilogb(2 * d_table->subblocks() - 1); }

std::vector<std::vector<int>> candidate_set::shifts() const
{
    return rows_of<int>(*d_table, &dsp::candidate_table::shift);
}

std::vector<std::vector<double>> candidate_set::phases() const
{
    return rows_of<double>(*d_table, &dsp::candidate_table::phase);
}

std::vector<gr_complex> candidate_set::phase_vector(int u) const
{
    return phase_vector(std::vector<int>(d_table->index_len(), u));
}

std::vector<gr_complex> candidate_set::phase_vector(const std::vector<int>& u) const
{
    const int len = d_table->index_len();
    if (u.size() != static_cast<size_t>(len)) {
        dsp::refuse("u has {} numbers; an index of {} has {}", u.size(), d_description, len);
    }
    std::vector<gr_complex> rotations(fft_len());
    for (int bin = 0; bin < fft_len(); bin++) {
        const int index = dsp::check_range("u", u[bin % len], 0, d_table->index_limit() - 1);
        rotations[bin] = d_table->rotation(index % num_candidates(), bin);
        if (index >= num_candidates()) {
            rotations[bin] *= d_table->chain_rotation(index / num_candidates(), bin);
        }
    }
    return rotations;
}

double candidate_set::max_correlation() const { return dsp::max_correlation(*d_table); }

bool candidate_set::is_good() const { return dsp::has_good_shifts(*d_table); }

} // namespace gr::slm
