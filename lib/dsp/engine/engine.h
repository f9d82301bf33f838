// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "last_stages.h"
#include "prefetcher.h"
#include "selection.h"
#include "shared_stages.h"

namespace gr::slm::dsp {

struct engine_options {
    output_format format;
    bool shift = true; //!< symbols have DC at N/2
    //! Take the first candidate at or below this PAPR, if there is one.
    std::optional<double> target_papr_db;
};

//! Selected mapping of one symbol at a time. It allocates only when it is built.
class engine
{
public:
    engine(const candidate_table& table, const engine_options& options);

    //! Writes the best of the first \p active candidates of \p symbol to \p out.
    choice modulate(const sample* symbol, int active, sample* out);

    //! Names the arguments of the call after the coming one, which fetches them meanwhile.
    void expect(const sample* symbol, const sample* out) { d_next.start(symbol, out); }

private:
    struct destination {
        sample* samples;
        float scale;
    };

    //! Writes a candidate out and returns its peak power.
    float send(int candidate, const destination& to);
    std::optional<int> send_first_below(int active, float target, const destination& to);
    int send_lowest(int active, const destination& to);

    //! Bounds every candidate's peak from below, and returns the one with the lowest bound.
    int find_favourite(int active);

    //! Lists the candidates but \p except that may be at or below \p limit, and counts them.
    int shortlist(int active, float limit, int except);

    int d_fft_len;
    output_format d_format;
    std::optional<float> d_target_papr;
    shared_stages d_shared;
    std::unique_ptr<last_stages> d_last;
    std::vector<float> d_peaks; //!< lower bounds, and in the end exact for any that can win
    std::vector<int> d_shortlist;
    aligned_vector<sample> d_rescaled;
    prefetcher d_next;
};

} // namespace gr::slm::dsp
