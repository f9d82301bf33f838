// SPDX-License-Identifier: GPL-3.0-or-later

#include "bindings.h"

#include <gnuradio/slm/equalizer.h>
#include <gnuradio/slm/index_detector.h>

namespace gr::slm::bindings {

using namespace py::literals;

namespace {

constexpr const char* detector_doc =
    R"(Finds the candidate of each equalised symbol and tags its index, for derotator.

Each item is the N carriers of one symbol, and passes unchanged. The common phase may be
unknown and may drift, as may the sampling clock. An "ofdm_sync_chan_taps" tag weights the
carriers by |H|^2.

Args:
    candidates: the transmitter's candidate_set.
    constellation: of the data, at the scale of the input; None to use the pilots alone.
    occupied_carriers, pilot_carriers, pilot_symbols: as in the stock carrier allocator.
    shift: the input has DC at N/2.
    tag_key: the key of the index tag.
    len_tag_key: the tag that starts a frame, and so the carrier lists and the tracking.
    skip_symbols: the sync words that open each frame; they get index 0.
    symbols_skipped: how far into the lists the first symbol after those is.
    confidence_key: the key of a tag with the confidence; empty for none.)";

constexpr const char* equalizer_doc =
    R"(An equalizer for digital.ofdm_frame_equalizer_vcvc that also undoes SLM.

It belongs in a stock OFDM receiver whose transmitter uses slm.modulator. It divides by the
channel, detects the candidate and undoes its rotation, and tracks the channel, the phase and
the sampling clock. Its output is not sliced. Give each frame equalizer its own instance.

Args:
    candidates to shift: as in slm.index_detector.
    symbols_skipped: how far into the carrier lists a frame starts: 1 after a header symbol.
    alpha: the least share of one symbol in the estimate of a slowly fading channel. Faster
        channels are followed faster, unless it is 0, which keeps the initial taps.)";

digital::constellation_sptr constellation_from(any value)
{
    return value.is_none() ? nullptr
                           : cast_or_refuse<digital::constellation_sptr>(
                                 value,
                                 "constellation",
                                 "None or a constellation, such as digital.constellation_qpsk()");
}

complex_array equalize_array(equalizer& self, any frame, any initial_taps)
{
    complex_array symbols = symbol_rows(frame, "frame", self.fft_len()).attr("copy")();
    const std::vector<gr_complex> taps = list_of(initial_taps, "initial_taps", complex);
    {
        const py::gil_scoped_release release;
        self.equalize(symbols.mutable_data(), static_cast<int>(symbols.shape(0)), taps);
    }
    return symbols;
}

} // namespace

void bind_detection(py::module_& module)
{
    sync_block_class<index_detector>(module, "index_detector", detector_doc)
        .def(py::init([](any candidates,
                         any constellation,
                         any occupied_carriers,
                         any pilot_carriers,
                         any pilot_symbols,
                         bool shift,
                         const std::string& tag_key,
                         const std::string& len_tag_key,
                         any skip_symbols,
                         any symbols_skipped,
                         const std::string& confidence_key) {
                 return index_detector::make(
                     set_from(candidates),
                     constellation_from(constellation),
                     table_of(occupied_carriers, "occupied_carriers", whole),
                     table_of(pilot_carriers, "pilot_carriers", whole),
                     table_of(pilot_symbols, "pilot_symbols", complex),
                     shift,
                     tag_key,
                     len_tag_key,
                     whole(skip_symbols, "skip_symbols"),
                     whole(symbols_skipped, "symbols_skipped"),
                     confidence_key);
             }),
             "candidates"_a,
             "constellation"_a,
             "occupied_carriers"_a,
             "pilot_carriers"_a,
             "pilot_symbols"_a,
             "shift"_a = true,
             "tag_key"_a = "slm_index",
             "len_tag_key"_a = "",
             "skip_symbols"_a = 0,
             "symbols_skipped"_a = 0,
             "confidence_key"_a = "slm_confidence")
        .def("confidence",
             &index_detector::confidence,
             "Of the latest symbol: 1 if the best candidate fits exactly, 0 if the next fits as "
             "well.");

    py::class_<equalizer, digital::ofdm_equalizer_base, equalizer::sptr>(
        module, "equalizer", equalizer_doc)
        .def(py::init([](any candidates,
                         any constellation,
                         any occupied,
                         any pilots,
                         any values,
                         bool shift,
                         any symbols_skipped,
                         any alpha) {
                 return equalizer::make(set_from(candidates),
                                        constellation_from(constellation),
                                        table_of(occupied, "occupied_carriers", whole),
                                        table_of(pilots, "pilot_carriers", whole),
                                        table_of(values, "pilot_symbols", complex),
                                        shift,
                                        whole(symbols_skipped, "symbols_skipped"),
                                        static_cast<float>(real(alpha, "alpha")));
             }),
             "candidates"_a,
             "constellation"_a,
             "occupied_carriers"_a,
             "pilot_carriers"_a,
             "pilot_symbols"_a,
             "shift"_a = true,
             "symbols_skipped"_a = 0,
             "alpha"_a = 0.05)
        .def("equalize",
             equalize_array,
             "frame"_a,
             "initial_taps"_a = py::tuple(),
             "Returns the S x N symbols of frame, equalised. N initial_taps start a new frame; "
             "without them the last one goes on.")
        .def(
            "get_channel_state",
            [](equalizer& self) {
                std::vector<gr_complex> taps;
                self.get_channel_state(taps);
                return taps;
            },
            "The N taps of the channel at the latest symbol.")
        .def("indices", &equalizer::indices, "The candidate of each symbol of the latest frame.")
        .def("confidence", &equalizer::confidence, "The lowest confidence in the latest frame.");
}

} // namespace gr::slm::bindings
