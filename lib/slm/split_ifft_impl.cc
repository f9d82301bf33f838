// SPDX-License-Identifier: GPL-3.0-or-later

#include <gnuradio/slm/split_ifft.h>

#include "common/buffer_size.h"
#include "dsp/checks.h"
#include "dsp/slm/engine/shared_stages.h"
#include "ports.h"

namespace gr::slm {

class split_ifft_impl : public with_large_output<split_ifft>
{
public:
    split_ifft_impl(const candidate_set& candidates, int oversample, bool shift)
        : gr::sync_block("split_ifft",
                         symbol_port(candidates),
                         symbol_port(candidates, dsp::check_oversample(oversample))),
          d_in_len(candidates.fft_len()),
          d_out_len(d_in_len * oversample),
          d_stages(candidates.table(), oversample, shift)
    {
    }

    int work(int noutput_items,
             gr_vector_const_void_star& input_items,
             gr_vector_void_star& output_items) override
    {
        const auto* in = static_cast<const gr_complex*>(input_items[0]);
        auto* out = static_cast<gr_complex*>(output_items[0]);
        for (int s = 0; s < noutput_items; s++) {
            d_stages.split(in + s * d_in_len, out + s * d_out_len);
        }
        return noutput_items;
    }

private:
    const ptrdiff_t d_in_len;
    const ptrdiff_t d_out_len;
    dsp::shared_stages d_stages;
};

split_ifft::sptr split_ifft::make(const candidate_set& candidates, int oversample, bool shift)
{
    return gnuradio::make_block_sptr<split_ifft_impl>(candidates, oversample, shift);
}

} // namespace gr::slm
