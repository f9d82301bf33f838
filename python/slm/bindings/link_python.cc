// SPDX-License-Identifier: GPL-3.0-or-later

#include "bindings.h"
#include "modem_options.h"

#include <gnuradio/slm/burst_former.h>
#include <gnuradio/slm/ofdm_rx.h>
#include <gnuradio/slm/ofdm_tx.h>
#include <gnuradio/slm/packet_framer.h>
#include <gnuradio/slm/radio_tail.h>

namespace gr::slm::bindings {

using namespace py::literals;

namespace {

template <class Block>
using block_class = py::class_<Block, gr::block, gr::basic_block, std::shared_ptr<Block>>;

void bind_frame_format(py::module_& module)
{
    const frame_options defaults;
    py::class_<frame_format>(
        module,
        "frame_format",
        "The frame that ofdm_tx and ofdm_rx share; they explain the arguments.")
        .def(py::init([](any candidates,
                         any cp_len,
                         any occupied_carriers,
                         any pilot_carriers,
                         any pilot_symbols,
                         any bps_header,
                         any bps_payload,
                         any sync_word1,
                         any sync_word2,
                         any scramble_bits,
                         any code_rate) {
                 const py::dict given("cp_len"_a = cp_len,
                                      "occupied_carriers"_a = occupied_carriers,
                                      "pilot_carriers"_a = pilot_carriers,
                                      "pilot_symbols"_a = pilot_symbols,
                                      "bps_header"_a = bps_header,
                                      "bps_payload"_a = bps_payload,
                                      "sync_word1"_a = sync_word1,
                                      "sync_word2"_a = sync_word2,
                                      "scramble_bits"_a = scramble_bits,
                                      "code_rate"_a = code_rate);
                 return frame_format(set_from(candidates), options_from(given));
             }),
             "candidates"_a,
             "cp_len"_a,
             "occupied_carriers"_a,
             "pilot_carriers"_a,
             "pilot_symbols"_a,
             "bps_header"_a = defaults.bps_header,
             "bps_payload"_a = defaults.bps_payload,
             "sync_word1"_a = py::none(),
             "sync_word2"_a = py::none(),
             "scramble_bits"_a = defaults.scramble_bits,
             "code_rate"_a = py::none())
        .def_readonly_static("max_packet_len", &frame_format::max_packet_len)
        .def("candidates", &frame_format::candidates, "The candidate set.")
        .def("sync_words",
             &frame_format::sync_words,
             "The symbols of the preamble as they are sent, with DC at N/2.")
        .def(
            "frame_symbols",
            [](const frame_format& self, any packet_len) {
                return self.frame_symbols(whole(packet_len, "packet_len"));
            },
            "packet_len"_a,
            "All the OFDM symbols in the frame of a packet of packet_len bytes.")
        .def(
            "safe_backoff_db",
            [](const frame_format& self, any oversample) {
                return self.safe_backoff_db(whole(oversample, "oversample"));
            },
            "oversample"_a = 4,
            "The back-off at which under 1 symbol in 1,000 passes magnitude 1.")
        .def(
            "scale",
            [](const frame_format& self, any backoff_db) {
                return self.scale(real(backoff_db, "backoff_db"));
            },
            "backoff_db"_a,
            "The modulator's scale that puts the mean power backoff_db below 1.");
}

py::tuple as_tuple(const carriers::layout& layout)
{
    return py::make_tuple(layout.occupied_carriers, layout.pilot_carriers, layout.pilot_symbols);
}

//! The classes and functions that carriers.py and ofdm_txrx.py present to the user.
void bind_modem(py::module_& module)
{
    module.attr("modem_defaults") = default_options();
    module.attr("usrp_tail") = usrp_tail;
    module.def("wifi_carriers",
               [](any fft_len) { return as_tuple(carriers::wifi(whole(fft_len, "fft_len"))); });
    module.def("full_carriers",
               [](any fft_len) { return as_tuple(carriers::full(whole(fft_len, "fft_len"))); });
    module.def("default_candidates", [](any fft_len) {
        return fft_len.is_none() ? default_candidates()
                                 : default_candidates(whole(fft_len, "fft_len"));
    });

    block_class<ofdm_tx>(module, "ofdm_tx")
        .def(py::init([](any candidates, const py::dict& options) {
            return ofdm_tx::make(set_from(candidates), options_from(options));
        }))
        .def("format", &ofdm_tx::format)
        .def("set_mode",
             [](ofdm_tx& self, any bps_payload, any code_rate) {
                 const int bits = whole(bps_payload, "bps_payload");
                 const std::optional<std::string> rate = code_rate_from(code_rate);
                 const py::gil_scoped_release release;
                 self.set_mode(bits, rate);
             })
        .def("set_active_candidates",
             [](ofdm_tx& self, any n) { self.set_active_candidates(whole(n, "n")); })
        .def("active_candidates", &ofdm_tx::active_candidates)
        .def("burst_length",
             [](const ofdm_tx& self, any packet_len) {
                 return self.burst_length(whole(packet_len, "packet_len"));
             })
        .def("tail", &ofdm_tx::tail)
        .def("evm_budget_db", &ofdm_tx::evm_budget_db)
        .def("backoff_db", &ofdm_tx::backoff_db)
        .def("limited_samples", &ofdm_tx::limited_samples)
        .def("refused_packets", &ofdm_tx::refused_packets);

    py::class_<ofdm_rx, burst_receiver, gr::block, gr::basic_block, std::shared_ptr<ofdm_rx>>(
        module, "ofdm_rx")
        .def(py::init([](any candidates, const py::dict& options) {
            return ofdm_rx::make(set_from(candidates), options_from(options));
        }))
        .def("format", &ofdm_rx::format)
        .def("snr_db", &ofdm_rx::snr_db);
}

} // namespace

void bind_link(py::module_& module)
{
    bind_frame_format(module);
    module.def(
        "constellation_points",
        [](any bits) { return constellation_points(whole(bits, "bits")); },
        "bits"_a,
        "The modem's Gray-coded points of mean power 1, for 1, 2, 3, 4 or 6 bits per carrier.");

    block_class<packet_framer>(
        module,
        "packet_framer",
        "Turns tagged bytes into frames of N carriers, for modulator and burst_former.")
        .def(py::init(&packet_framer::make), "format"_a, "len_tag_key"_a = "packet_length")
        .def("refused_packets",
             &packet_framer::refused_packets,
             "The packets that were dropped with a logged reason.");

    block_class<burst_former>(
        module,
        "burst_former",
        "Adds cyclic prefixes to the symbols of a frame, and limits them to magnitude 1.")
        .def(py::init([](const frame_format& format, any rolloff, const std::string& len_tag_key) {
                 return burst_former::make(format, whole(rolloff, "rolloff"), len_tag_key);
             }),
             "format"_a,
             "rolloff"_a = 0,
             "len_tag_key"_a = "packet_length")
        .def("limited_samples", &burst_former::limited_samples, "The samples that were limited.");

    block_class<burst_receiver>(
        module,
        "burst_receiver",
        "Receives like ofdm_rx, but takes its arguments from a frame_format.")
        .def(py::init(&burst_receiver::make),
             "format"_a,
             "packet_length_tag_key"_a = "packet_length",
             "frame_length_tag_key"_a = "frame_length",
             "packet_num_tag_key"_a = "packet_num")
        .def("received_packets",
             &burst_receiver::received_packets,
             "The packets whose checksum held.")
        .def("failed_packets",
             &burst_receiver::failed_packets,
             "The bursts whose header was valid and whose payload was not.");

    bind_modem(module);
}

} // namespace gr::slm::bindings
