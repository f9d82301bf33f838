// SPDX-License-Identifier: GPL-3.0-or-later

#include "bindings.h"

#include <gnuradio/slm/file_transfer.h>

#include <algorithm>

namespace gr::slm::bindings {

using namespace py::literals;

namespace {

//! In Python a manifest is the tuple (digest, size, piece_len).
using manifest_tuple = std::tuple<py::bytes, uint64_t, uint16_t>;

template <class Bytes>
py::bytes to_bytes(const Bytes& bytes)
{
    return { reinterpret_cast<const char*>(bytes.data()), bytes.size() };
}

file_manifest manifest_from(const manifest_tuple& fields)
{
    file_manifest manifest{ {}, std::get<1>(fields), std::get<2>(fields) };
    const std::string digest = std::get<0>(fields);
    if (digest.size() != manifest.digest.size()) {
        refuse(std::get<0>(fields), "the manifest's digest", "8 bytes");
    }
    std::copy(digest.begin(), digest.end(), manifest.digest.begin());
    return manifest;
}

std::optional<manifest_tuple> manifest_of(const file_packet_sink& sink)
{
    const std::optional<file_manifest> manifest = sink.manifest();
    if (!manifest) {
        return std::nullopt;
    }
    return manifest_tuple(to_bytes(manifest->digest), manifest->size, manifest->piece_len);
}

py::list take_extents(file_packet_sink& sink, uint8_t series)
{
    py::list extents;
    for (const auto& [offset, bytes] : sink.take_extents(series)) {
        extents.append(py::make_tuple(offset, to_bytes(bytes)));
    }
    return extents;
}

} // namespace

void bind_transfer(py::module_& module)
{
    sync_block_class<file_packet_source>(
        module, "file_packet_source", "Sends a file as packets; see gnuradio.slm.io.transfer.")
        .def(py::init([](int descriptor,
                         const manifest_tuple& manifest,
                         uint64_t repeat,
                         const std::string& key,
                         double repair) {
                 return file_packet_source::make(
                     descriptor, manifest_from(manifest), repeat, key, repair);
             }),
             "descriptor"_a,
             "manifest"_a,
             "repeat"_a,
             "len_tag_key"_a,
             "repair"_a = 0.0)
        .def_static("header",
                    [](const manifest_tuple& manifest, uint32_t piece) {
                        return to_bytes(file_packet_source::header(manifest_from(manifest), piece));
                    })
        .def("next_packet",
             [](file_packet_source& source) { return to_bytes(source.next_packet()); })
        .def("repair_packets", &file_packet_source::repair_packets)
        .def("sent_packets", &file_packet_source::sent_packets)
        .def("error", &file_packet_source::error);

    sync_block_class<file_packet_sink>(
        module, "file_packet_sink", "Collects a file's packets; see gnuradio.slm.io.transfer.")
        .def(py::init(&file_packet_sink::make), "len_tag_key"_a, "repair"_a = false)
        .def("add",
             [](file_packet_sink& sink, const std::string& packet) {
                 sink.add({ packet.begin(), packet.end() });
             })
        .def("take_extents", &take_extents, "series"_a = 0)
        .def("manifest", &manifest_of)
        .def("runs", &file_packet_sink::runs, "most"_a = SIZE_MAX)
        .def("distinct_pieces", &file_packet_sink::distinct_pieces, "series"_a = 0)
        .def("series", &file_packet_sink::series)
        .def("add_stored", &file_packet_sink::add_stored, "series"_a, "offset"_a, "length"_a)
        .def("has_enough", &file_packet_sink::has_enough)
        .def("restore", &file_packet_sink::restore, "descriptors"_a)
        .def("own_packets", &file_packet_sink::own_packets)
        .def("foreign_packets", &file_packet_sink::foreign_packets);
}

} // namespace gr::slm::bindings
