// SPDX-License-Identifier: GPL-3.0-or-later

#include "shared_stages.h"

#include "branches.h"
#include "dsp/checks.h"
#include "dsp/fft_plan.h"
#include "dsp/vector_ops.h"

#include <algorithm>

namespace gr::slm::dsp {

namespace {

//! The transform for any shape.
class fftw_ifft final : public subblock_ifft
{
public:
    fftw_ifft(int subblocks, int length, bool shift)
        : d_fft_len(subblocks * length),
          d_dc_position(shift ? d_fft_len / 2 : 0),
          d_plan(length, fft_plan::inverse, subblocks)
    {
    }

    void add_branch(const aligned_vector<sample>& factors) override
    {
        d_factors.push_back(factors);
    }

    const sample* execute(const sample* symbol, int branch) override
    {
        const sample* dc = symbol + d_dc_position;
        const int from_dc = d_fft_len - d_dc_position;
        if (branch == 0) {
            std::rotate_copy(symbol, dc, symbol + d_fft_len, d_plan.in());
        } else {
            const sample* factors = d_factors[branch - 1].data();
            multiply(dc, factors, d_plan.in(), from_dc);
            multiply(symbol, factors + from_dc, d_plan.in() + from_dc, d_dc_position);
        }
        d_plan.execute();
        return d_plan.out();
    }

private:
    int d_fft_len;
    int d_dc_position;
    std::vector<aligned_vector<sample>> d_factors;
    fft_plan d_plan;
};

} // namespace

shared_stages::shared_stages(const candidate_table& table, int oversample, bool shift)
    : d_fft_len(table.fft_len()),
      d_oversample(check_oversample(oversample)),
      d_ifft(make_lane_ifft(table.subblocks(), table.subblock_len(), shift))
{
    if (!d_ifft) {
        d_ifft = std::make_unique<fftw_ifft>(table.subblocks(), table.subblock_len(), shift);
    }
    aligned_vector<sample> advance(d_fft_len);
    for (int branch = 1; branch < oversample; branch++) {
        for (int bin = 0; bin < d_fft_len; bin++) {
            const int64_t frequency = signed_carrier(bin, d_fft_len) - bin % table.subblocks();
            advance[bin] = phasor(angle_of(frequency * branch, int64_t{ oversample } * d_fft_len));
        }
        d_ifft->add_branch(advance);
    }
}

void shared_stages::split(const sample* symbol, sample* subblocks)
{
    for (int branch = 0; branch < d_oversample; branch++) {
        put_branch(transform(symbol, branch), d_fft_len, subblocks + branch, d_oversample);
    }
}

} // namespace gr::slm::dsp
