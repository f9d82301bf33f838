// SPDX-License-Identifier: GPL-3.0-or-later

#include "ports.h"

#include "dsp/checks.h"
#include "dsp/slm/tables/candidate_table.h"

#include <unistd.h>

#include <algorithm>
#include <numeric>

namespace gr::slm {

namespace {

gr::io_signature::sptr checked_port(int64_t samples, const std::string& cause, const char* remedy)
{
    // The scheduler's buffers hold at least four items, and end on a page and an item.
    const int64_t item = samples * int64_t{ sizeof(gr_complex) };
    dsp::check_memory(
        std::max(4 * item, std::lcm(item, int64_t{ sysconf(_SC_PAGESIZE) })), cause, remedy);
    return gr::io_signature::make(1, 1, static_cast<int>(item));
}

} // namespace

gr::io_signature::sptr symbol_port(const candidate_set& candidates, int per_carrier)
{
    return checked_port(int64_t{ candidates.fft_len() } * per_carrier,
                        fmt::format("the stream buffer for fft_len {} at oversample {}",
                                    candidates.fft_len(),
                                    per_carrier),
                        "use a lower oversample, or an fft_len that is a multiple of 64");
}

gr::io_signature::sptr all_candidates_port(const candidate_set& candidates, int oversample)
{
    if (candidates.table().kind() == dsp::index_kind::per_subblock) {
        dsp::refuse("candidates is a per_subblock set, whose {}^{} candidates are too many to "
                    "store; use slm.modulator, which searches among them",
                    candidates.num_candidates(),
                    candidates.table().subblocks());
    }
    return checked_port(
        int64_t{ candidates.fft_len() } * candidates.num_candidates() *
            dsp::check_oversample(oversample),
        fmt::format("the stream buffer for {} candidates of fft_len {} at oversample {}",
                    candidates.num_candidates(),
                    candidates.fft_len(),
                    oversample),
        "use slm.modulator, which does the same job and stores no candidates");
}

} // namespace gr::slm
