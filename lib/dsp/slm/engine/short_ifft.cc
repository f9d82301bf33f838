// SPDX-License-Identifier: GPL-3.0-or-later

#include "short_ifft.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/slm/engine/short_ifft.cc"
#include <hwy/foreach_target.h>

#include "butterfly-inl.h"
#include "transpose-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::slm::dsp::HWY_NAMESPACE {

#if HWY_TARGET != HWY_SCALAR
namespace {

/*!
 * The carriers k = 8 r + c form a matrix. An inverse DFT down its columns, the twiddle factors and
 * one along its rows give the samples n = 8 q + i.
 */
class matrix_ifft final : public short_ifft
{
public:
    matrix_ifft(const candidate_table& table, int oversample, bool shift)
        : d_oversample(oversample), d_dc_row(shift ? rows / 2 : 0)
    {
        for (int u = 0; u < table.num_candidates(); u++) {
            append(d_rotations, [&](int bin) { return table.rotation(u, bin); });
        }
        // A branch's advance in time is a factor for each row, times one for each column.
        const int64_t period = int64_t{ oversample } * size;
        for (int64_t branch = 0; branch < oversample; branch++) {
            for (int r = 0; r < rows; r++) {
                d_advances.push_back(
                    phasor(angle_of(signed_carrier(columns * r, size) * branch, period)));
            }
            append(d_twiddles, [&](int cell) {
                const int64_t time = int64_t{ oversample } * (cell / columns) + branch;
                return phasor(angle_of(cell % columns * time, period));
            });
        }
    }

    void synthesize(const sample* symbol, int candidate, float scale, sample* out) override
    {
        transform<false>(symbol, candidate, 0, [&](ptrdiff_t n, cvec x) HWY_ATTR {
            store(scaled(x, splat(scale)), out + n);
        });
    }

    float peak(const sample* symbol, int candidate) override
    {
        math::peak_tracker tracker;
        for (int branch = 0; branch < d_oversample; branch++) {
            transform<true>(symbol, candidate, branch, tracker);
        }
        return tracker.largest();
    }

private:
    using math = float_math<lanes>;
    static constexpr int rows = 8;
    static constexpr int columns = 8;
    static constexpr int size = rows * columns;

    //! Appends the real parts of N values, and then their imaginary parts.
    template <class Value>
    static void append(aligned_vector<float>& to, const Value& value)
    {
        const size_t start = to.size();
        to.resize(start + size_t{ 2 } * size);
        for (int n = 0; n < size; n++) {
            const sample x = value(n);
            to[start + n] = x.real();
            to[start + size + n] = x.imag();
        }
    }

    template <bool Advanced>
    struct rotated_rows {
        const sample* symbol;
        const float* rotations;
        const sample* advances;
        int dc_row;

        HWY_INLINE cvec operator()(int n) const
        {
            const ptrdiff_t r = bit_reverse(n, rows);
            const float* rotation = rotations + r * columns;
            const cvec x =
                mul(load(symbol + (r ^ dc_row) * columns), load(rotation, rotation + size));
            return Advanced ? mul(x, splat(advances[r])) : x;
        }
    };

    //! Calls visit(n, x) with each vector of samples, which starts at sample n of the branch.
    template <bool Advanced, class Visit>
    HWY_INLINE void transform(const sample* symbol, int candidate, int branch, Visit&& visit) const
    {
        vec re[columns / lanes][rows];
        vec im[columns / lanes][rows];
        for (int c = 0; c < columns; c += lanes) {
            const float* twiddles = &d_twiddles[2 * size * branch + c];
            const rotated_rows<Advanced> read{ symbol + c,
                                               &d_rotations[2 * size * candidate + c],
                                               &d_advances[static_cast<size_t>(rows) * branch],
                                               d_dc_row };
            unrolled_dft<math, rows>(read, 0, [&](ptrdiff_t i, cvec x) HWY_ATTR {
                const cvec y = mul(x, load(twiddles + i * columns, twiddles + i * columns + size));
                re[c / lanes][i] = y.re;
                im[c / lanes][i] = y.im;
            });
        }
        for (int i = 0; i < rows; i += lanes) {
            vec column_re[columns];
            vec column_im[columns];
            for (int c = 0; c < columns; c += lanes) {
                transpose_vectors<lanes>(re[c / lanes] + i, column_re + c);
                transpose_vectors<lanes>(im[c / lanes] + i, column_im + c);
            }
            const auto read = [&](int n) HWY_ATTR {
                return cvec(column_re[bit_reverse(n, columns)], column_im[bit_reverse(n, columns)]);
            };
            unrolled_dft<math, columns>(
                read, 0, [&](int q, cvec x) HWY_ATTR { visit(rows * q + i, x); });
        }
    }

    const int d_oversample;
    const int d_dc_row;
    aligned_vector<float> d_rotations; //!< for each candidate
    aligned_vector<float> d_twiddles;  //!< for each branch
    std::vector<sample> d_advances;    //!< for each branch and row
};

} // namespace
#endif

std::unique_ptr<short_ifft> make_short_ifft([[maybe_unused]] const candidate_table& table,
                                            [[maybe_unused]] int oversample,
                                            [[maybe_unused]] bool shift)
{
#if HWY_TARGET != HWY_SCALAR
    if (table.fft_len() == 64) {
        return std::make_unique<matrix_ifft>(table, oversample, shift);
    }
#endif
    return nullptr;
}

} // namespace gr::slm::dsp::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::slm::dsp {

HWY_EXPORT(make_short_ifft);

std::unique_ptr<short_ifft>
short_ifft::make(const candidate_table& table, int oversample, bool shift)
{
    return HWY_DYNAMIC_DISPATCH(make_short_ifft)(table, oversample, shift);
}

} // namespace gr::slm::dsp
#endif
