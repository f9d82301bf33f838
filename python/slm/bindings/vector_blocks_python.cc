// SPDX-License-Identifier: GPL-3.0-or-later

#include "bindings.h"

#include <gnuradio/slm/candidate_generator.h>
#include <gnuradio/slm/derotator.h>
#include <gnuradio/slm/modulator.h>
#include <gnuradio/slm/papr_selector.h>
#include <gnuradio/slm/split_ifft.h>

namespace gr::slm::bindings {

using namespace py::literals;

namespace {

constexpr const char* split_ifft_doc =
    R"(The IFFT stages that all candidates share: the first of the paper's three stages.

Input: N carriers an item, with DC at N/2 if shift is set.
Output: J*N samples an item, the M subblocks in a row. J = oversample is 1, 2, 4 or 8.)";

constexpr const char* generator_doc =
    R"(Shifts and turns the subblocks and finishes the IFFT, for every candidate.

Input: the J*N samples an item of split_ifft, with the same oversample.
Output: U*J*N samples an item, the candidates in a row.)";

constexpr const char* selector_doc =
    R"(Passes on the candidate with the lowest PAPR and tags its index.

Input: the U*J*N samples an item of candidate_generator, with the same oversample.
Output and the other arguments: as slm.modulator, which does all three stages faster.)";

constexpr const char* modulator_doc =
    R"(An IFFT that sends the candidate with the lowest PAPR. It replaces fft_vcc.

Input: N carriers an item. Output: N samples an item, not normalised.

Args:
    candidates: a candidate_set.
    oversample: peaks are judged at J times the sample rate: 1, 2, 4 or 8.
    shift: the input has DC at N/2.
    tag_key: the key of the index tag on every symbol; empty for none.
    scale: multiplies the output.
    output_oversampled: put out all J*N samples of a symbol.
    len_tag_key: the tag that starts a frame.
    skip_symbols: how many symbols of each frame (its sync words) go out as candidate 0.
    nthreads: from 1 to 64; the output is the same for any number.
    target_papr_db: take the first candidate at or below this PAPR, else the best.)";

constexpr const char* derotator_doc =
    R"(Undoes the rotation of the candidate that a symbol's tag_key tag names.

Input and output: N carriers an item, with DC at N/2 if shift is set. A symbol whose tag is
missing, not an integer or out of range passes unchanged and is counted.)";

template <class Block>
sync_block_class<Block> selecting_class(py::module_& module, const char* name, const char* doc)
{
    return sync_block_class<Block>(module, name, doc)
        .def(
            "set_active_candidates",
            [](Block& self, any n) { self.set_active_candidates(whole(n, "n")); },
            "n"_a,
            "Tries only the first n candidates; 1 turns SLM off. Safe while running.")
        .def("active_candidates", &Block::active_candidates, "How many candidates are tried.");
}

} // namespace

void bind_vector_blocks(py::module_& module)
{
    sync_block_class<split_ifft>(module, "split_ifft", split_ifft_doc)
        .def(py::init([](any candidates, any oversample, bool shift) {
                 return split_ifft::make(
                     set_from(candidates), whole(oversample, "oversample"), shift);
             }),
             "candidates"_a,
             "oversample"_a = 4,
             "shift"_a = true);

    sync_block_class<candidate_generator>(module, "candidate_generator", generator_doc)
        .def(py::init([](any candidates, any oversample) {
                 return candidate_generator::make(set_from(candidates),
                                                  whole(oversample, "oversample"));
             }),
             "candidates"_a,
             "oversample"_a = 4);

    selecting_class<papr_selector>(module, "papr_selector", selector_doc)
        .def(py::init([](any candidates,
                         any oversample,
                         const std::string& tag_key,
                         any scale,
                         bool output_oversampled,
                         const std::string& len_tag_key,
                         any skip_symbols) {
                 return papr_selector::make(set_from(candidates),
                                            whole(oversample, "oversample"),
                                            tag_key,
                                            static_cast<float>(real(scale, "scale")),
                                            output_oversampled,
                                            len_tag_key,
                                            whole(skip_symbols, "skip_symbols"));
             }),
             "candidates"_a,
             "oversample"_a = 4,
             "tag_key"_a = "slm_index",
             "scale"_a = 1.0,
             "output_oversampled"_a = false,
             "len_tag_key"_a = "",
             "skip_symbols"_a = 0);

    selecting_class<modulator>(module, "modulator", modulator_doc)
        .def(py::init([](any candidates,
                         any oversample,
                         bool shift,
                         const std::string& tag_key,
                         any scale,
                         bool output_oversampled,
                         const std::string& len_tag_key,
                         any skip_symbols,
                         any nthreads,
                         any target_papr_db) {
                 return modulator::make(set_from(candidates),
                                        whole(oversample, "oversample"),
                                        shift,
                                        tag_key,
                                        static_cast<float>(real(scale, "scale")),
                                        output_oversampled,
                                        len_tag_key,
                                        whole(skip_symbols, "skip_symbols"),
                                        whole(nthreads, "nthreads"),
                                        optional_real(target_papr_db, "target_papr_db"));
             }),
             "candidates"_a,
             "oversample"_a = 4,
             "shift"_a = true,
             "tag_key"_a = "slm_index",
             "scale"_a = 1.0,
             "output_oversampled"_a = false,
             "len_tag_key"_a = "",
             "skip_symbols"_a = 0,
             "nthreads"_a = 1,
             "target_papr_db"_a = py::none());

    sync_block_class<derotator>(module, "derotator", derotator_doc)
        .def(py::init([](any candidates, bool shift, const std::string& tag_key) {
                 return derotator::make(set_from(candidates), shift, tag_key);
             }),
             "candidates"_a,
             "shift"_a = true,
             "tag_key"_a = "slm_index")
        .def("untagged_symbols",
             &derotator::untagged_symbols,
             "How many symbols passed unchanged for want of a usable tag.");
}

} // namespace gr::slm::bindings
