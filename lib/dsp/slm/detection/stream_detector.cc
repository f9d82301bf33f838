// SPDX-License-Identifier: GPL-3.0-or-later

#include "stream_detector.h"

#include "dsp/checks.h"

namespace gr::slm::dsp {

stream_detector::stream_detector(
    vector_equalizer detector, int fft_len, bool equalize, int cp_len, listener on_decision)
    : d_detector(std::move(detector)),
      d_fft_len(fft_len),
      d_equalizes(equalize),
      d_cp_len(check_count("cp_len", cp_len)),
      d_on_decision(std::move(on_decision))
{
}

void stream_detector::set_carrier_offset(int carriers)
{
    d_offset = wrap(carriers, d_fft_len);
    d_since_offset = 0;
}

sample stream_detector::gathered_phase() const
{
    return phasor(angle_of(
        int64_t{ d_offset } * (d_cp_len % d_fft_len) * (d_since_offset % d_fft_len), d_fft_len));
}

sample* stream_detector::append()
{
    if (d_first > 0 && d_first >= held()) {
        std::copy_n(d_symbols.data() + d_first * d_fft_len, held() * d_fft_len, d_symbols.data());
        d_decided -= d_first;
        d_end -= d_first;
        d_first = 0;
    }
    d_symbols.resize(std::max(d_symbols.size(), ++d_end * d_fft_len));
    return &d_symbols[(d_end - 1) * d_fft_len];
}

void stream_detector::push(const sample* symbol, bool may_be_short)
{
    sample* held = append();
    std::rotate_copy(symbol, symbol + d_offset, symbol + d_fft_len, held);
    d_since_offset++;
    if (d_offset != 0) {
        const sample undo = std::conj(gathered_phase());
        std::for_each(held, held + d_fft_len, [&](sample& x) { x *= undo; });
    }
    d_detector.detect(held, may_be_short);
    if (d_equalizes) {
        d_detector.write_symbol(held);
    }
    decide(false);
}

void stream_detector::push_sync_word(const sample* symbol)
{
    flush();
    std::copy_n(symbol, d_fft_len, append());
    d_decided++;
    d_on_decision(nullptr);
}

void stream_detector::decide(bool flush)
{
    while (const detection* found = d_detector.next_decision(flush)) {
        if (d_equalizes) {
            d_detector.correct(*found, &d_symbols[d_decided * d_fft_len]);
        }
        d_decided++;
        d_on_decision(found);
    }
}

void stream_detector::clear()
{
    while (d_detector.next_decision(true) != nullptr) {
    }
    d_first = d_decided = d_end = 0;
    set_carrier_offset(0);
}

size_t stream_detector::pop(sample* out, size_t most)
{
    const size_t count = std::min(most, decided());
    std::copy_n(d_symbols.data() + d_first * d_fft_len, count * d_fft_len, out);
    d_first += count;
    return count;
}

} // namespace gr::slm::dsp
