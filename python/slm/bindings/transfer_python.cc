// SPDX-License-Identifier: GPL-3.0-or-later

#include "bindings.h"

#include <gnuradio/slm/file_transfer.h>

#include <algorithm>

namespace gr::slm::bindings {

using namespace py::literals;

namespace {

template <class Bytes>
py::bytes to_bytes(const Bytes& bytes)
{
    return { reinterpret_cast<const char*>(bytes.data()), bytes.size() };
}

file_manifest manifest_from(const py::bytes& digest, uint64_t size, uint16_t piece_len)
{
    file_manifest manifest{ {}, size, piece_len };
    const std::string bytes = digest;
    if (bytes.size() != manifest.digest.size()) {
        refuse(digest, "the manifest's digest", "8 bytes");
    }
    if (!manifest.is_valid()) {
        refuse(py::int_(piece_len), "piece_len", "a length that leaves at most 2^32 pieces");
    }
    std::copy(bytes.begin(), bytes.end(), manifest.digest.begin());
    return manifest;
}

py::tuple fields_of(const file_manifest& manifest)
{
    return py::make_tuple(to_bytes(manifest.digest), manifest.size, manifest.piece_len);
}

//! It also serves as the tuple (digest, size, piece_len), and such a tuple serves as it.
void bind_manifest(py::module_& module)
{
    py::class_<file_manifest>(
        module, "file_manifest", "What every packet of a file says about the whole file.")
        .def(py::init(&manifest_from), "digest"_a, "size"_a, "piece_len"_a)
        .def(py::init([](const std::tuple<py::bytes, uint64_t, uint16_t>& fields) {
                 return std::apply(manifest_from, fields);
             }),
             "fields"_a)
        .def_property_readonly("digest",
                               [](const file_manifest& self) { return to_bytes(self.digest); })
        .def_readonly("size", &file_manifest::size)
        .def_readonly("piece_len", &file_manifest::piece_len)
        .def_property_readonly("pieces", [](const file_manifest& self) { return self.pieces(); })
        .def(
            "length_of",
            [](const file_manifest& self, uint32_t piece) {
                if (piece >= self.pieces()) {
                    refuse(py::int_(piece), "piece", "below the manifest's pieces");
                }
                return self.length_of(piece);
            },
            "piece"_a)
        .def("__getitem__",
             [](const file_manifest& self, const py::object& index) {
                 return fields_of(self).attr("__getitem__")(index);
             })
        .def("__eq__", &file_manifest::operator==, py::is_operator())
        .def("__hash__", [](const file_manifest& self) { return py::hash(fields_of(self)); })
        .def("__repr__", [](const file_manifest& self) {
            return py::str("file_manifest{}").format(fields_of(self));
        });
    py::implicitly_convertible<py::tuple, file_manifest>();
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
    bind_manifest(module);

    sync_block_class<file_packet_source>(
        module, "file_packet_source", "Sends a file as packets; see gnuradio.slm.io.transfer.")
        .def(py::init(&file_packet_source::make),
             "descriptor"_a,
             "manifest"_a,
             "repeat"_a,
             "len_tag_key"_a,
             "repair"_a = 0.0)
        .def_static("header",
                    [](const file_manifest& manifest, uint32_t piece) {
                        return to_bytes(file_packet_source::header(manifest, piece));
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
        .def("manifest", &file_packet_sink::manifest)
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
