// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/types.h"

namespace gr::slm::dsp {

/*!
 * The carriers of a symbol by bin, and the patterns among them that input_watch looks for. A test
 * ends at the first carrier that speaks against it, so usual symbols cost almost nothing.
 */
class symbol_view
{
public:
    //! \p shift says that \p symbol has DC at N/2.
    symbol_view(const sample* symbol, int fft_len, bool shift)
        : d_symbol(symbol), d_fft_len(fft_len), d_dc_position(shift ? fft_len / 2 : 0)
    {
        while (d_first < fft_len && (*this)[d_first] == sample{}) {
            d_first++;
        }
    }

    sample operator[](int bin) const
    {
        const int position = bin + d_dc_position;
        return d_symbol[position < d_fft_len ? position : position - d_fft_len];
    }

    int fft_len() const { return d_fft_len; }
    bool is_zero() const { return d_first == d_fft_len; }

    //! The lowest bin that is not zero.
    int first() const { return d_first; }

    //! Whether several carriers are filled, all a multiple of \p spacing, a power of two, apart.
    bool is_comb(int spacing) const
    {
        bool several = false;
        for (int bin = d_first + 1; bin < d_fft_len; bin++) {
            if ((*this)[bin] != sample{}) {
                if (((bin - d_first) & (spacing - 1)) != 0) {
                    return false;
                }
                several = true;
            }
        }
        return several;
    }

    //! Whether each carrier is the conjugate of its mirror image, as in a real signal.
    bool is_mirrored() const
    {
        constexpr float tolerance = 1e-6F; // of a carrier's power
        for (int bin = 1; 2 * bin < d_fft_len; bin++) {
            const sample x = (*this)[bin];
            if (!(std::norm(x - std::conj((*this)[d_fft_len - bin])) <= tolerance * std::norm(x))) {
                return false;
            }
        }
        return true;
    }

    /*!
     * Whether at least \p fewest carriers beside DC are filled, and not mostly with one value.
     * Unscrambled padding fails this, and shows other patterns only by chance.
     */
    bool is_varied(int fewest) const
    {
        std::complex<double> sum;
        double energy = 0;
        int filled = 0;
        for (int bin = 1; bin < d_fft_len; bin++) {
            const std::complex<double> x = (*this)[bin];
            sum += x;
            energy += std::norm(x);
            filled += static_cast<int>(x != 0.0);
        }
        return filled >= fewest && std::norm(sum) < filled * energy / 2;
    }

private:
    const sample* d_symbol;
    int d_fft_len;
    int d_dc_position;
    int d_first = 0;
};

} // namespace gr::slm::dsp
