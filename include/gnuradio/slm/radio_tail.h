// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

namespace gr::slm {

/*!
 * The number of zeros after a burst that lets a B200, N210 or X310 send all of the burst.
 *
 * At the end of a burst a USRP mutes its output or clears its interpolation filters, and switches
 * its amplifier off, while the filters still hold samples. The tail must therefore be as long as
 * their impulse response. By UHD's source that is, in samples at the host's rate:
 *
 * | USRP | Filters                                        | R = 1 | 2  | 4  | 8  |
 * |------|------------------------------------------------|-------|----|----|----|
 * | B200 | two 47-tap half-bands, the AD9361's 128 taps   | 105   | 80 | 65 | 51 |
 * | N210 | a 31-tap and a 7-tap half-band                 |       | 37 | 30 | 24 |
 * | X310 | three 47-tap half-bands                        | 8     | 27 | 37 | 42 |
 *
 * R is the master clock rate over the sample rate, and other ratios need less than the largest in
 * each row. The figures are calculated, not measured, from `usrp3/lib/dsp/duc_chain.v` and
 * `ad9361_device.cpp`, `usrp2/sdr_lib/duc_chain.v`, and `usrp3/lib/rfnoc/duc.v` in turn.
 *
 * Each factor of 2 in R switches in one more half-band filter. One of 47 taps spans 23 of its input
 * samples, so the first three span 23, 11.5 and 5.75 host samples. The cascaded integrator-comb
 * filter after them spans 8 of its own input samples. In the B200 and N210, the frequency shifter
 * and the pipeline registers take about 27 master clock cycles, and 8 more for each half-band. The
 * AD9361 adds about 70 cycles. So a B200 at R = 4 needs 23 + 11.5 + 8/4 + (27 + 16 + 70)/4 samples.
 *
 * The margin up to 128 is for the filters in the converters of the N210 and X310, which are not in
 * UHD's source.
 */
constexpr int usrp_tail = 128;

} // namespace gr::slm
