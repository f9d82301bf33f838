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
 * | USRP | Filters                                      | At ratio 8     | Worst ratio |
 * |------|----------------------------------------------|----------------|-------------|
 * | B200 | two 47-tap half-bands, CIC, AD9361 FIR       | 51             | 105, at 1   |
 * | N210 | a 31-tap and a 7-tap half-band, CIC          | 24             | 37, at 2    |
 * | X310 | three 47-tap half-bands, CIC                 | 42             | 42, at 8    |
 *
 * The ratio is the master clock rate over the sample rate. docs/radios.md has the calculation.
 * The value is the largest entry, rounded up to leave room for the DACs' own filters.
 */
constexpr int usrp_tail = 128;

} // namespace gr::slm
