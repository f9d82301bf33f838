// SPDX-License-Identifier: GPL-3.0-or-later

#include "sync_words.h"

#include "dsp/checks.h"

#include <algorithm>
#include <array>
#include <numeric>

namespace gr::slm::dsp {

namespace {

//! The Rudin-Shapiro sequence on the odd carriers, or the even ones if the odd are too few.
std::vector<sample> rudin_shapiro_word(const std::vector<int>& active, int fft_len)
{
    const auto odd = std::count_if(active.begin(), active.end(), [](int k) { return k % 2 != 0; });
    const int parity = odd >= 2 ? 1 : 0;
    std::vector<sample> word(fft_len);
    std::optional<int> lowest;
    for (const int carrier : active) {
        if (wrap(carrier, 2) == parity) {
            lowest = lowest.value_or(carrier);
            word[carrier + fft_len / 2] = rudin_shapiro((carrier - *lowest) / 2);
        }
    }
    return word;
}

//! exp(j pi n^2 / K) over the K carriers from the lowest to the highest.
std::vector<sample> chirp_word(const std::vector<int>& active, int fft_len)
{
    const int64_t span = active.back() - active.front() + 1;
    std::vector<sample> word(fft_len);
    for (const int carrier : active) {
        const int64_t n = carrier - active.front();
        word[carrier + fft_len / 2] = phasor(angle_of(n * n, 2 * span));
    }
    return word;
}

std::vector<sample> scaled(const char* name, std::vector<sample> word, const carrier_layout& layout)
{
    if (static_cast<int>(word.size()) != layout.fft_len()) {
        refuse("{} has {} values; it must have fft_len = {}", name, word.size(), layout.fft_len());
    }
    // In double precision, so that the result is the same for every instruction set.
    double energy = 0;
    for (const sample x : word) {
        energy += std::norm(std::complex<double>(x));
    }
    if (!std::isnormal(energy)) {
        refuse("{} has the energy {}; its values must be finite and not all zero", name, energy);
    }
    const double gain = std::sqrt(layout.mean_energy() / energy);
    for (sample& x : word) {
        x = sample(std::complex<double>(x) * gain);
    }
    return word;
}

void check_alternates(const std::vector<sample>& word)
{
    std::array<int, 2> used{};
    for (size_t n = 0; n < word.size(); n++) {
        used[n % 2] += word[n] != sample(0) ? 1 : 0;
    }
    if (std::min(used[0], used[1]) > 0 || used[0] + used[1] < 2) {
        refuse("sync_word1 uses {} even and {} odd positions; it must use at least two of one kind "
               "and be zero on the other",
               used[0],
               used[1]);
    }
}

} // namespace

bool has_both_parities(const std::vector<int>& carriers)
{
    const size_t odd =
        std::count_if(carriers.begin(), carriers.end(), [](int k) { return k % 2 != 0; });
    const size_t fewer = std::min(odd, carriers.size() - odd);
    return fewer >= 2 && 3 * fewer >= carriers.size();
}

value_lists make_coded_preamble(const carrier_layout& layout)
{
    std::vector<int> carriers = layout.active();
    const int lowest = carriers.front();
    const int span = carriers.back() - lowest + 1;
    if (!has_both_parities(carriers)) {
        carriers.resize(span);
        std::iota(carriers.begin(), carriers.end(), lowest);
    }
    value_lists words;
    for (int w = 0; w < static_cast<int>(coded_preamble_parities.size()); w++) {
        const int64_t direction = w < 2 ? 1 : -1;
        std::vector<sample> word(layout.fft_len());
        for (const int carrier : carriers) {
            const int64_t n = carrier - lowest;
            if (wrap(carrier, 2) == coded_preamble_parities[w]) {
                word[carrier + layout.fft_len() / 2] =
                    phasor(angle_of(direction * n * n, int64_t{ 4 } * span));
            }
        }
        words.push_back(scaled("the preamble", std::move(word), layout));
    }
    return words;
}

value_lists make_sync_words(const carrier_layout& layout,
                            const optional_word& first,
                            const optional_word& second)
{
    const std::vector<int>& active = layout.active();
    if (active.size() < 4) {
        refuse("occupied_carriers and pilot_carriers hold {} carriers; a receiver needs at least 4 "
               "to find a burst",
               active.size());
    }
    value_lists words{ scaled(
        "sync_word1", first.value_or(rudin_shapiro_word(active, layout.fft_len())), layout) };
    check_alternates(words[0]);
    if (!second || !second->empty()) {
        words.push_back(
            scaled("sync_word2", second.value_or(chirp_word(active, layout.fft_len())), layout));
    }
    return words;
}

} // namespace gr::slm::dsp
