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
carriers by |H|^2. The decision on a symbol of a chained set may wait for the next four, but
never beyond the end of a frame or of the stream.

With equalize, this block and derotator replace digital.ofdm_frame_equalizer_vcvc, whose tags
it reads and writes. Its symbols are then equalised but still rotated.

It warns once if no candidate fits for long although the signal is strong, or if the symbols
have been through hard decisions. It keeps its channel through a gap of noise.

Args:
    candidates: the transmitter's candidate_set.
    constellation: of the data, at the scale of the input; None to use the pilots alone.
    occupied_carriers, pilot_carriers, pilot_symbols: as in the stock carrier allocator.
    shift: the input has DC at N/2.
    tag_key: the key of the index tag.
    len_tag_key: the tag that starts a frame, and so the carrier lists and the tracking.
    skip_symbols: the sync words that open each frame; they get index 0.
    symbols_skipped: how far into the lists the first symbol after those is.
    confidence_key: the key of a tag with the confidence; empty for none.
    equalize: the input comes from the FFT or the channel estimator, and is not equalised.
    cp_len: the cyclic prefix, over which a carrier offset gathers phase; for equalize.
    fixed_frame_len: the symbols in each frame, or 0 to read that from the length tag.)";

constexpr const char* equalizer_doc =
    R"(An equalizer for digital.ofdm_frame_equalizer_vcvc that also undoes SLM.

It belongs in a stock OFDM receiver whose transmitter uses slm.modulator. It divides by the
channel, detects the candidate and undoes its rotation, and tracks the channel, the phase and
the sampling clock. Its output is not sliced. Give each frame equalizer its own instance.
It warns once if no candidate fits for long although the signal is strong.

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
                         const std::string& confidence_key,
                         bool equalize,
                         any cp_len,
                         any fixed_frame_len) {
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
                     confidence_key,
                     equalize,
                     whole(cp_len, "cp_len"),
                     whole(fixed_frame_len, "fixed_frame_len"));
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
             "confidence_key"_a = "slm_confidence",
             "equalize"_a = false,
             "cp_len"_a = 0,
             "fixed_frame_len"_a = 0)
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
             "alpha"_a = equalizer::default_alpha)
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
        .def(
            "indices",
            [](const equalizer& self) -> py::object {
                const py::object numbers = py::cast(self.indices());
                return self.index_len() == 1 ? numbers
                                             : py::array(numbers)
                                                   .attr("reshape")(-1, self.index_len())
                                                   .attr("tolist")();
            },
            "The index of each symbol of the latest frame, which for a per_subblock set is a list.")
        .def("confidence", &equalizer::confidence, "The lowest confidence in the latest frame.");
}

} // namespace gr::slm::bindings
