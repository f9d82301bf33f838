// SPDX-License-Identifier: GPL-3.0-or-later

#include "predistortion.h"

#include <algorithm>
#include <utility>

namespace gr::slm::dsp::amplifier {

predistortion::predistortion(inverse_curve curve, int interpolation)
    : d_curve(std::move(curve)),
      d_interpolator(interpolation),
      d_safe(burst_interpolator::most_per_push)
{
}

sample predistortion::made_safe(sample x)
{
    constexpr float largest = 1e9F;
    if (x.real() * x.real() + x.imag() * x.imag() <= largest * largest) {
        return x;
    }
    if (std::isfinite(x.real()) && std::isfinite(x.imag())) {
        return std::polar(largest, std::arg(x));
    }
    d_unusable++;
    return 0;
}

size_t predistortion::push(const sample* x, size_t count, sample* out)
{
    size_t written = 0;
    for (size_t done = 0; done < count; done += d_safe.size()) {
        const int step = static_cast<int>(std::min(count - done, d_safe.size()));
        std::transform(x + done, x + done + step, d_safe.begin(), [this](sample value) {
            return made_safe(value);
        });
        const size_t points = d_interpolator.push(d_safe.data(), step, out + written);
        d_curve.apply(out + written, static_cast<int>(points), out + written);
        written += points;
    }
    return written;
}

size_t predistortion::flush(sample* out)
{
    const size_t points = d_interpolator.flush(out);
    d_curve.apply(out, static_cast<int>(points), out);
    return points;
}

} // namespace gr::slm::dsp::amplifier
