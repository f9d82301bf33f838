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
    R"(The IFFT stages that all candidates share. This is the first of the paper's three stages.

Each input item holds the N carriers of one symbol, with DC at position N/2 if shift is set.
Each output item holds J*N samples, which are the M subblocks one after the other.
The oversampling factor J = oversample is 1, 2, 4 or 8.)";

constexpr const char* generator_doc =
    R"(Shifts and rotates the subblocks and finishes the IFFT, for every candidate.

Each input item holds the J*N samples from split_ifft, which must have the same oversample.
Each output item holds U*J*N samples, which are the candidates one after the other.)";

constexpr const char* selector_doc =
    R"(Passes on the candidate with the lowest PAPR and tags its index.

Each input item holds the U*J*N samples from candidate_generator, which must have the same
oversample. The output and the other arguments are those of slm.modulator, which does all
three stages and is much faster.)";

constexpr const char* modulator_doc =
    R"(An IFFT that sends the candidate with the lowest PAPR. It takes the place of fft_vcc.

Each input item holds the N carriers of one OFDM symbol, and each output item holds its N
samples. As with fft_vcc, they are not normalised. The receiver must undo the rotation, with
slm.equalizer in a stock OFDM receiver or with slm.index_detector and slm.derotator.
slm.ofdm_rx receives only what slm.ofdm_tx sends.

With a chained set the index is u + U*p, where p is the candidate of the symbol before. p is
0 at the start of the stream and of each frame, so a stream with frames needs len_tag_key.
With a per_subblock set the index is an s32vector of M shifts, one for each subblock.

A nearly empty symbol goes out as candidate 0, because a receiver could not find any other.
It fills at most a third as many carriers as the symbol before, or at most 11 and a quarter
of N. The block warns once if every symbol is such, if the carriers are mirrored for a real
signal or all lie in one subblock, or if it rotates what are plainly sync words.

Args:
    candidates: the candidate_set.
    oversample: J, which is 1, 2, 4 or 8. Peaks are measured at J times the sample rate.
    shift: whether the input has DC at position N/2.
    tag_key: the key of the index tag on each symbol, or empty for no tags.
    scale: a factor that multiplies the output.
    output_oversampled: whether to put out all J*N samples of each symbol.
    len_tag_key: the key of the tag that starts a frame. If that tag does not come, the
        block warns once and names the tags that it saw instead.
    skip_symbols: the number of sync words at the start of each frame, which are sent
        unchanged as candidate 0.
    nthreads: the number of threads, from 1 to 64. It does not affect the output.
    target_papr_db: if given, the first candidate at or below this PAPR is sent. If there
        is none, the best one is.
    passes: how often the search of a per_subblock set visits each subblock, from 1 to 100.
        More passes find slightly lower peaks and take longer. Other sets ignore it.)";

constexpr const char* derotator_doc =
    R"(Undoes the rotation of the candidate that a symbol's tag_key tag names.

Each input and output item holds the N carriers of one symbol, with DC at position N/2 if
shift is set. If a symbol's tag is missing, is not an integer or is out of range, the symbol
passes unchanged and is counted.)";

template <class Block>
sync_block_class<Block> selecting_class(py::module_& module, const char* name, const char* doc)
{
    return sync_block_class<Block>(module, name, doc)
        .def(
            "set_active_candidates",
            [](Block& self, any n) { self.set_active_candidates(whole(n, "n")); },
            "n"_a,
            "Tries only the first n candidates, so 1 turns SLM off. It is safe to call while "
            "running.")
        .def("active_candidates",
             &Block::active_candidates,
             "The number of candidates that are tried.");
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
                         any target_papr_db,
                         any passes) {
                 return modulator::make(set_from(candidates),
                                        whole(oversample, "oversample"),
                                        shift,
                                        tag_key,
                                        static_cast<float>(real(scale, "scale")),
                                        output_oversampled,
                                        len_tag_key,
                                        whole(skip_symbols, "skip_symbols"),
                                        whole(nthreads, "nthreads"),
                                        optional_real(target_papr_db, "target_papr_db"),
                                        whole(passes, "passes"));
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
             "target_papr_db"_a = py::none(),
             "passes"_a = default_passes);

    sync_block_class<derotator>(module, "derotator", derotator_doc)
        .def(py::init([](any candidates, bool shift, const std::string& tag_key) {
                 return derotator::make(set_from(candidates), shift, tag_key);
             }),
             "candidates"_a,
             "shift"_a = true,
             "tag_key"_a = "slm_index")
        .def("untagged_symbols",
             &derotator::untagged_symbols,
             "The number of symbols that passed unchanged because they had no usable tag.");
}

} // namespace gr::slm::bindings
