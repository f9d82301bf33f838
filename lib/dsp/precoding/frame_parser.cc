// SPDX-License-Identifier: GPL-3.0-or-later

#include "frame_parser.h"

#include "dsp/checks.h"

#include <algorithm>
#include <cstring>
#include <map>
#include <unordered_map>
#include <utility>

namespace gr::slm::dsp {

namespace {

//! A prefix may differ from its symbol by this share of the mean power, which 16-bit samples meet.
constexpr float prefix_tolerance = 1e-6F;

//! A symbol may itself start with this many zeros, which then look like padding.
constexpr int most_zeros_in_symbol = 8;

//! A description of a frame rests on so many samples, which hold several of the longest symbols.
constexpr int inspected_samples = 4 * max_fft_len;

bool is_signal(sample x) { return x != sample(); }

int leading_zeros(const sample* frame, int count)
{
    return static_cast<int>(std::find_if(frame, frame + count, is_signal) - frame);
}

int end_of_signal(const sample* frame, int count)
{
    const auto last = std::make_reverse_iterator(frame + count);
    return static_cast<int>(std::find_if(last, last + count, is_signal).base() - frame);
}

//! The distances at which samples recur most often. A prefix recurs after fft_len samples.
std::vector<int> commonest_lags(const sample* frame, int count)
{
    constexpr size_t most_lags = 8;
    std::unordered_map<uint64_t, int> last_seen;
    std::map<int, int> recurrences;
    for (int n = 0; n < std::min(count, inspected_samples); n++) {
        uint64_t bits = 0;
        std::memcpy(&bits, frame + n, sizeof(bits));
        const int lag = n - std::exchange(last_seen.try_emplace(bits, n).first->second, n);
        if (is_signal(frame[n]) && lag >= min_fft_len && lag <= max_fft_len) {
            recurrences[lag]++;
        }
    }
    std::vector<int> lags;
    lags.reserve(recurrences.size());
    for (const auto& [lag, times] : recurrences) {
        lags.push_back(lag);
    }
    std::stable_sort(
        lags.begin(), lags.end(), [&](int a, int b) { return recurrences[a] > recurrences[b]; });
    lags.resize(std::min(lags.size(), most_lags));
    return lags;
}

/*!
 * The layouts that the runs of samples which recur after \p fft_len suggest. The first run gives
 * one by where it lies. A preamble may repeat for longer, so the last runs give others by their
 * spacing.
 */
std::vector<symbol_layout> layouts_for(const sample* frame, int count, int fft_len)
{
    constexpr size_t most_layouts = 4;
    std::vector<std::pair<int, int>> runs;
    for (int n = 0; n < std::min(count, inspected_samples) - fft_len; n++) {
        if (frame[n] == frame[n + fft_len]) {
            if (runs.empty() || runs.back().second < n) {
                runs.emplace_back(n, n);
            }
            runs.back().second++;
        }
    }
    std::vector<symbol_layout> layouts;
    const auto add = [&](int cp_len, const std::pair<int, int>& run) {
        const int overlap = cp_len - (run.second - run.first);
        if (overlap >= 0 && overlap < fft_len && cp_len <= max_fft_len) {
            layouts.push_back({ fft_len, cp_len, overlap == 0 ? 0 : overlap + 1 });
        }
    };
    if (!runs.empty()) {
        add(runs[0].second, runs[0]);
    }
    for (size_t n = runs.size(); n > 1 && layouts.size() < most_layouts; n--) {
        add(runs[n - 1].second - runs[n - 2].second - fft_len, runs[n - 1]);
    }
    return layouts;
}

std::string arguments_of(const symbol_layout& layout)
{
    return fmt::format(
        "fft_len {}, cp_len {} and rolloff {}", layout.fft_len, layout.cp_len, layout.rolloff);
}

} // namespace

frame_parser::frame_parser(const symbol_layout& layout)
    : d_layout(layout), d_prefixer(layout.fft_len, layout.cp_len, layout.rolloff)
{
}

std::optional<symbol_span>
frame_parser::parse(const sample* frame, int count, const level& strength)
{
    const int zeros = leading_zeros(frame, count);
    const int end = end_of_signal(frame, count);
    const int period = d_layout.period();
    const auto span_from = [&](int first) -> std::optional<symbol_span> {
        const int symbols = std::max(1, ceil_div(end - first - d_layout.overlap(), period));
        const int last = first + symbols * period;
        // A short falling edge may be zero by chance, so it is tried wherever it has room.
        for (const bool fades_out : { true, false }) {
            const symbol_span span{ first, symbols, fades_out };
            const bool possible = fades_out ? last < count : last <= count && end <= last;
            if (possible && matches(frame, count, span, strength)) {
                return span;
            }
        }
        return std::nullopt;
    };
    std::optional<symbol_span> span = span_from(zeros - zeros % period);
    for (int first = zeros; !span && first > std::max(0, zeros - most_zeros_in_symbol); first--) {
        span = span_from(first);
    }
    return span;
}

bool frame_parser::matches(const sample* frame,
                           int count,
                           const symbol_span& span,
                           const level& strength)
{
    const sample* symbols = frame + span.first;
    const float limit = prefix_tolerance * strength.energy / static_cast<float>(count);
    const auto differs = [&](ptrdiff_t first, ptrdiff_t end) {
        int wrong = 0;
        for (ptrdiff_t n = first; n < end; n++) {
            wrong += std::norm((symbols[n] - d_rebuilt[n]) * strength.gain) > limit;
        }
        return wrong > 0;
    };
    d_rebuilt.clear();
    ptrdiff_t start = 0;
    for (int s = 0; s < span.symbols; s++, start += d_layout.period()) {
        const bool last = s == span.symbols - 1;
        d_prefixer.append(
            symbols + start + d_layout.cp_len, 1, s == 0, last && span.fades_out, d_rebuilt);
        const int foreign = s == 0 && !span.fades_out ? d_layout.overlap() : 0;
        if (differs(start + foreign, start + d_layout.cp_len)) {
            return false;
        }
    }
    d_rebuilt.resize(std::min<size_t>(d_rebuilt.size(), count - span.first));
    return !differs(start, static_cast<ptrdiff_t>(d_rebuilt.size()));
}

std::string describe_frame(const symbol_layout& stated, const sample* frame, int count)
{
    const int zeros = leading_zeros(frame, count);
    frame += zeros;
    count -= zeros;
    const level strength = measure_level(frame, count);
    const auto fits = [&](const symbol_layout& layout, int length) {
        return length > 0 && frame_parser(layout).parse(frame, length, strength).has_value();
    };
    std::optional<symbol_layout> nearest;
    bool has_stated_symbols = false;
    for (const int lag : commonest_lags(frame, count)) {
        for (const symbol_layout& layout : layouts_for(frame, count, lag)) {
            if (fits(layout, count)) {
                return "seems to have " + arguments_of(layout);
            }
            has_stated_symbols |= arguments_of(layout) == arguments_of(stated);
            // A single sample may recur by chance.
            if (!nearest && layout.cp_len - layout.overlap() > 1) {
                nearest = layout;
            }
        }
    }
    for (const symbol_layout& layout : { stated, nearest.value_or(stated) }) {
        const int whole = end_of_signal(frame, count) / layout.period();
        if (fits(layout, whole * layout.period())) {
            return fmt::format("seems to be cut short: {} symbols with {} are followed by {} "
                               "samples that are not a symbol",
                               whole,
                               arguments_of(layout),
                               count - whole * layout.period());
        }
    }
    if (has_stated_symbols) {
        return "seems to have them in some symbols, but to start inside a symbol, or to have one "
               "with another prefix";
    }
    if (nearest) {
        return fmt::format("seems to have {} in some symbols, but not in all",
                           arguments_of(*nearest));
    }
    return "seems to have no cyclic prefix that is an exact copy, as happens after a filter, a "
           "resampler or a limiter";
}

} // namespace gr::slm::dsp
