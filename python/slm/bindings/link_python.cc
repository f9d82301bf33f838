// SPDX-License-Identifier: GPL-3.0-or-later

#include "bindings.h"

#include <gnuradio/slm/burst_former.h>
#include <gnuradio/slm/burst_receiver.h>
#include <gnuradio/slm/packet_framer.h>

namespace gr::slm::bindings {

using namespace py::literals;

namespace {

template <class Block>
using block_class = py::class_<Block, gr::block, gr::basic_block, std::shared_ptr<Block>>;

std::optional<std::vector<gr_complex>> word_from(any value, const char* name)
{
    return value.is_none() ? std::nullopt : std::optional(list_of(value, name, complex));
}

void bind_frame_format(py::module_& module)
{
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
                         bool scramble_bits) {
                 return frame_format(set_from(candidates),
                                     { table_of(occupied_carriers, "occupied_carriers", whole),
                                       table_of(pilot_carriers, "pilot_carriers", whole),
                                       table_of(pilot_symbols, "pilot_symbols", complex),
                                       whole(cp_len, "cp_len"),
                                       whole(bps_header, "bps_header"),
                                       whole(bps_payload, "bps_payload"),
                                       word_from(sync_word1, "sync_word1"),
                                       word_from(sync_word2, "sync_word2"),
                                       scramble_bits });
             }),
             "candidates"_a,
             "cp_len"_a,
             "occupied_carriers"_a,
             "pilot_carriers"_a,
             "pilot_symbols"_a,
             "bps_header"_a = 1,
             "bps_payload"_a = 1,
             "sync_word1"_a = py::none(),
             "sync_word2"_a = py::none(),
             "scramble_bits"_a = true)
        .def_readonly_static("max_packet_len", &frame_format::max_packet_len)
        .def("candidates", &frame_format::candidates, "The candidate set.")
        .def("sync_words",
             &frame_format::sync_words,
             "The sync words as they are sent, with DC at N/2.")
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

} // namespace

void bind_link(py::module_& module)
{
    bind_frame_format(module);
    module.def(
        "constellation_points",
        [](any bits) { return constellation_points(whole(bits, "bits")); },
        "bits"_a,
        "The modem's Gray-coded points of mean power 1, for 1, 2, 3, 4 or 6 bits a carrier.");

    block_class<packet_framer>(
        module,
        "packet_framer",
        "The first block of ofdm_tx: tagged bytes in, frames of N carriers out.")
        .def(py::init(&packet_framer::make), "format"_a, "len_tag_key"_a = "packet_length")
        .def("refused_packets",
             &packet_framer::refused_packets,
             "The packets that were dropped with a logged reason.");

    block_class<burst_former>(
        module,
        "burst_former",
        "The last block of ofdm_tx: adds cyclic prefixes and limits to magnitude 1.")
        .def(py::init([](const frame_format& format, any rolloff, const std::string& len_tag_key) {
                 return burst_former::make(format, whole(rolloff, "rolloff"), len_tag_key);
             }),
             "format"_a,
             "rolloff"_a = 0,
             "len_tag_key"_a = "packet_length")
        .def("limited_samples", &burst_former::limited_samples, "The samples that were limited.");

    block_class<burst_receiver>(
        module, "burst_receiver", "The block inside ofdm_rx: samples in, checked packets out.")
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
}

} // namespace gr::slm::bindings
