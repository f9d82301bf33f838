// SPDX-License-Identifier: GPL-3.0-or-later

// Feeds the receiver a stream that the input describes: raw samples, and real bursts that are cut
// short, scaled, shifted in frequency and overlaid. Raw samples alone would hardly ever pass a
// header's checksum. No packet may come out that was not sent, and a clean one must arrive last.

#include "support/modem.h"

#include <algorithm>
#include <cstdlib>
#include <cstring>

using namespace reference;

namespace {

constexpr size_t longest_stream = 12000;

std::array<std::unique_ptr<modem>, 5> modems;

class input_reader
{
public:
    input_reader(const uint8_t* data, size_t size) : d_next(data), d_end(data + size) {}

    bool empty() const { return d_next == d_end; }
    int byte() { return empty() ? 0 : *d_next++; }
    float small() { return static_cast<float>(byte() - 128) / 128; }

    float any_float()
    {
        const std::array<uint8_t, 4> parts{ static_cast<uint8_t>(byte()),
                                            static_cast<uint8_t>(byte()),
                                            static_cast<uint8_t>(byte()),
                                            static_cast<uint8_t>(byte()) };
        float value = 0;
        std::memcpy(&value, parts.data(), sizeof(value));
        return value;
    }

private:
    const uint8_t* d_next;
    const uint8_t* d_end;
};

std::unique_ptr<modem> make_modem(int fft_len, int cp_len, int bits, bool pilots, bool second_word)
{
    gr::slm::modem_options options(gr::slm::carriers::wifi(fft_len));
    options.cp_len = cp_len;
    options.bps_payload = bits;
    if (!pilots) {
        options.pilot_carriers.clear();
    }
    if (!second_word) {
        options.sync_word2.emplace();
    }
    return std::make_unique<modem>(fft_len, 8, options);
}

packet_mode mode_from(int choice, const modem& ends)
{
    const auto rate = static_cast<code_rate>(choice % 4);
    const std::array<int, 5> bits{ 1, 2, 3, 4, 6 };
    return { rate == code_rate::uncoded ? ends.plan.initial_mode.bits : bits[choice / 4 % 5],
             rate };
}

//! Adds a damaged burst, which may overlap the end of the stream.
void add_burst(input_reader& input,
               modem& ends,
               std::vector<bytes>& sent,
               std::vector<sample>& stream)
{
    const packet_mode mode = mode_from(input.byte(), ends);
    const int length = input.byte();
    sent.emplace_back(length < 254 ? 1 + length / 4 : 900, input.byte());
    std::vector<sample> burst;
    ends.send(sent.back(), mode, burst);
    burst.resize(std::min(burst.size(), size_t{ 13 } * input.byte()));
    const size_t start = stream.size() - std::min(stream.size(), size_t{ 3 } * input.byte());
    stream.resize(std::max(stream.size(), start + burst.size()));
    const float gain = std::exp(40 * std::pow(input.small(), 5.0F));
    const double offset = 3 * std::pow(input.small(), 3.0F);
    for (size_t n = 0; n < burst.size(); n++) {
        stream[start + n] += gain * burst[n] * phasor(offset * static_cast<double>(n));
    }
}

void add_part(input_reader& input,
              modem& ends,
              std::vector<bytes>& sent,
              std::vector<sample>& stream)
{
    const int kind = input.byte() % 6;
    const size_t count = input.byte();
    const size_t recent = stream.size() - std::min(stream.size(), 8 * count);
    if (kind == 0) {
        for (size_t n = 0; n < count && !input.empty(); n++) {
            stream.push_back({ input.small(), input.small() });
        }
    } else if (kind == 1) {
        stream.resize(stream.size() + count, sample{ input.any_float(), input.any_float() });
    } else if (kind == 2 && recent < stream.size()) {
        stream[recent] = { input.any_float(), input.any_float() };
    } else if (kind == 3) {
        const float level = input.small();
        const double frequency = 3.2 * input.small();
        for (size_t n = recent; n < stream.size(); n++) {
            stream[n] += level * phasor(frequency * static_cast<double>(n));
        }
    } else if (kind == 4) {
        const sample factor{ 4 * input.small(), 4 * input.small() };
        const size_t delay = input.byte() % 40;
        for (size_t n = stream.size(); n > recent + delay; n--) {
            stream[n - 1] += factor * stream[n - 1 - delay];
        }
    } else {
        add_burst(input, ends, sent, stream);
    }
}

} // namespace

// Building the modems takes too long to count towards the first input's time limit.
extern "C" int LLVMFuzzerInitialize(int* /*argc*/, char*** /*argv*/)
{
    modems = { make_modem(64, 16, 2, true, true),
               make_modem(32, 0, 1, true, true),
               make_modem(48, 48, 3, true, false),
               make_modem(64, 5, 4, false, true),
               std::make_unique<modem>(128,
                                       8,
                                       gr::slm::modem_options(gr::slm::carriers::wifi(128)),
                                       per_subblock_table) };
    return 0;
}

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size)
{
    input_reader input(data, size);
    modem& ends = *modems[input.byte() % modems.size()];
    const int piece_len = 1 + 16 * input.byte();
    const packet_mode last_mode = mode_from(input.byte(), ends);
    std::vector<bytes> sent;
    std::vector<sample> stream;
    while (!input.empty() && stream.size() < longest_stream) {
        add_part(input, ends, sent, stream);
    }
    stream.resize(stream.size() + size_t{ 2 } * ends.plan.symbol_len());
    ends.send(sent.emplace_back(bytes{ 1, 2, 3 }), last_mode, stream);

    ends.packets.clear();
    ends.listener.restart();
    ends.listener.keep_carriers(true);
    for (int done = 0, total = static_cast<int>(stream.size()); done < total; done += piece_len) {
        ends.listener.push(&stream[done], std::min(piece_len, total - done));
    }
    const auto was_sent = [&](const bytes& packet) {
        return std::count(sent.begin(), sent.end(), packet) > 0;
    };
    if (ends.packets.empty() || ends.packets.back() != sent.back() ||
        !std::all_of(ends.packets.begin(), ends.packets.end(), was_sent)) {
        std::abort();
    }
    return 0;
}
