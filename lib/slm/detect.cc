// SPDX-License-Identifier: GPL-3.0-or-later

#include <gnuradio/slm/detect.h>

#include "dsp/checks.h"
#include "dsp/slm/detection/derotation.h"
#include "log_warning.h"

#include <utility>

namespace gr::slm {

namespace {

size_t whole_symbols(const candidate_set& candidates, const std::vector<gr_complex>& carriers)
{
    if (carriers.size() % candidates.fft_len() != 0) {
        dsp::refuse("carriers has {} values; it must have a multiple of fft_len = {}",
                    carriers.size(),
                    candidates.fft_len());
    }
    return carriers.size() / candidates.fft_len();
}

} // namespace

struct batch_detector::state {
    size_t fft_len;
    dsp::vector_equalizer detector;
    std::vector<int32_t> index{};
    gr::logger logger{ "slm.detect" };

    void take_decisions(bool flush)
    {
        while (const dsp::detection* found = detector.next_decision(flush)) {
            index.insert(index.end(), found->index.begin(), found->index.end());
        }
    }
};

batch_detector::batch_detector(const candidate_set& candidates,
                               const std::vector<gr_complex>& points,
                               const carrier_lists& occupied_carriers,
                               const carrier_lists& pilot_carriers,
                               const pilot_lists& pilot_symbols,
                               bool shift,
                               int symbols_skipped)
    : d_state(
          new state{ static_cast<size_t>(candidates.fft_len()),
                     { candidates.table(),
                       { candidates.fft_len(), occupied_carriers, pilot_carriers, pilot_symbols },
                       dsp::constellation(points),
                       shift,
                       0,
                       symbols_skipped } })
{
}

batch_detector::~batch_detector() = default;

void batch_detector::push(const gr_complex* carriers, size_t count)
{
    for (size_t s = 0; s < count; s++) {
        d_state->detector.detect(carriers + s * d_state->fft_len, true);
        d_state->take_decisions(false);
        d_state->detector.restart_if_lost();
    }
    log_warning(d_state->detector, d_state->logger);
}

std::vector<int32_t> batch_detector::finish()
{
    d_state->take_decisions(true);
    d_state->detector.start();
    return std::exchange(d_state->index, {});
}

int index_len(const candidate_set& candidates) { return candidates.table().index_len(); }

std::vector<int32_t> detect(const candidate_set& candidates,
                            const std::vector<gr_complex>& carriers,
                            const std::vector<gr_complex>& points,
                            const carrier_lists& occupied_carriers,
                            const carrier_lists& pilot_carriers,
                            const pilot_lists& pilot_symbols,
                            bool shift,
                            int symbols_skipped)
{
    batch_detector detector(candidates,
                            points,
                            occupied_carriers,
                            pilot_carriers,
                            pilot_symbols,
                            shift,
                            symbols_skipped);
    detector.push(carriers.data(), whole_symbols(candidates, carriers));
    return detector.finish();
}

std::vector<gr_complex> derotate(const candidate_set& candidates,
                                 std::vector<gr_complex> carriers,
                                 const std::vector<int32_t>& index,
                                 bool shift)
{
    const dsp::candidate_table& table = candidates.table();
    const size_t count = whole_symbols(candidates, carriers);
    const size_t index_len = table.index_len();
    if (index.size() != count * index_len) {
        dsp::refuse("index has {} numbers; it must have {} for each of the {} symbols",
                    index.size(),
                    index_len,
                    count);
    }
    for (size_t n = 0; n < index.size(); n++) {
        if (index[n] < 0 || index[n] >= table.index_limit()) {
            dsp::refuse("index holds {} for symbol {}; with {} it must be from 0 to {}",
                        index[n],
                        n / index_len,
                        candidates.description(),
                        table.index_limit() - 1);
        }
    }
    const dsp::derotation undo(table, shift);
    for (size_t s = 0; s < count; s++) {
        gr_complex* symbol = &carriers[s * table.fft_len()];
        undo.apply(symbol, &index[s * index_len], symbol);
    }
    return carriers;
}

} // namespace gr::slm
