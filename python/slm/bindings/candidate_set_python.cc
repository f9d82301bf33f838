// SPDX-License-Identifier: GPL-3.0-or-later

#include "bindings.h"

#include <gnuradio/slm/candidate_set.h>

namespace gr::slm::bindings {

using namespace py::literals;

namespace {

constexpr const char* class_doc =
    R"(The U versions of an OFDM symbol among which selected mapping chooses.

An IFFT of fft_len = N points is split `stages` stages before its end, into M = 2^stages
subblocks of L = N/M samples. Each candidate shifts and rotates them in its own way, and
candidate 0 is the untouched symbol. Make a set with a factory such as
candidate_set.chained(64, 16), and give both ends of a link the same one.

N runs from 8 to 65536 and is a multiple of M. L is at least 2, except in conventional and
from_table. U runs from 1 to 1024.)";

void bind_factories(py::class_<candidate_set>& set)
{
    const auto unseeded = [&](const char* name, auto factory, const char* doc) {
        set.def_static(
            name,
            [factory](any fft_len, any num_candidates, any stages) {
                return factory(whole(fft_len, "fft_len"),
                               whole(num_candidates, "num_candidates"),
                               whole(stages, "stages"));
            },
            "fft_len"_a,
            "num_candidates"_a,
            "stages"_a = 3,
            doc);
    };
    unseeded("designed",
             candidate_set::designed,
             "The modem's set. Its shifts meet the paper's condition as nearly as L allows, and "
             "its phases let a receiver find the index blindly.");
    unseeded("chained",
             candidate_set::chained,
             "The set for a chain of your own: designed, with each symbol also naming the "
             "candidate p of the one before, so that a receiver finds the index even at the low "
             "SNR of a coded link. The index is u + U*p.");
    unseeded(
        "mj", candidate_set::mj, "The paper's shifts m*u mod L. They repeat beyond L candidates.");

    const auto seeded = [&](const char* name, auto factory, int default_stages, const char* doc) {
        set.def_static(
            name,
            [factory](any fft_len, any num_candidates, any stages, any seed) {
                return factory(whole(fft_len, "fft_len"),
                               whole(num_candidates, "num_candidates"),
                               whole(stages, "stages"),
                               seed_from(seed));
            },
            "fft_len"_a,
            "num_candidates"_a,
            "stages"_a = default_stages,
            "seed"_a = 0,
            doc);
    };
    seeded("random", candidate_set::random, 3, "The paper's random shifts.");
    seeded("lim",
           candidate_set::lim,
           5,
           "The scheme of Lim et al., which multiplies each subblock by 1 or -1.");

    set.def_static(
        "per_subblock",
        [](any fft_len, any num_candidates, any stages) {
            return candidate_set::per_subblock(
                whole(fft_len, "fft_len"),
                whole(num_candidates, "num_candidates"),
                stages.is_none() ? std::nullopt : std::optional(whole(stages, "stages")));
        },
        "fft_len"_a,
        "num_candidates"_a,
        "stages"_a = py::none(),
        "The set for large N, which goes beyond the paper: each subblock chooses among "
        "num_candidates shifts of its own, so the index is a vector of M numbers. Without "
        "`stages`, a subblock has about 64 bins.");
    set.def_static(
        "partial",
        [](any fft_len, any num_candidates, any stages, any seed, any fraction) {
            return candidate_set::partial(whole(fft_len, "fft_len"),
                                          whole(num_candidates, "num_candidates"),
                                          whole(stages, "stages"),
                                          seed_from(seed),
                                          real(fraction, "fraction"));
        },
        "fft_len"_a,
        "num_candidates"_a,
        "stages"_a = 5,
        "seed"_a = 0,
        "fraction"_a = 0.5,
        "A reconstruction of Ghassemi and Gulliver's P-SLM: like lim, but only `fraction` of the "
        "subblocks change, and the work on the others is shared.");
    set.def_static(
        "conventional",
        [](any fft_len, any num_candidates, any seed) {
            return candidate_set::conventional(whole(fft_len, "fft_len"),
                                               whole(num_candidates, "num_candidates"),
                                               seed_from(seed));
        },
        "fft_len"_a,
        "num_candidates"_a,
        "seed"_a = 0,
        "Conventional SLM, which rotates each carrier by a multiple of 90 degrees and needs a "
        "whole IFFT for each candidate.");
    set.def_static(
        "from_table",
        [](any fft_len, any shifts, any phases) {
            return candidate_set::from_table(whole(fft_len, "fft_len"),
                                             table_of(shifts, "shifts", whole),
                                             table_of(phases, "phases", real));
        },
        "fft_len"_a,
        "shifts"_a,
        "phases"_a = py::list(),
        "Your own U x M tables: shifts from 0 to L - 1, phases in radians, row 0 all zero. M "
        "is a power of two that divides N, or N itself, which gives each carrier a phase of its "
        "own.");
}

bool is_list(py::handle value)
{
    return py::isinstance<py::iterable>(value) && !py::isinstance<py::str>(value) &&
           !py::getattr(value, "ndim", py::none()).equal(py::int_(0));
}

//! Takes a list of carriers, or one for each symbol as in pilot_carriers.
candidate_set with_fixed_carriers(const candidate_set& self, any carriers)
{
    std::vector<int> all;
    const auto carriers_in = [](py::handle entry, const std::string& name) {
        return is_list(entry) ? list_of(entry, name, whole) : std::vector{ whole(entry, name) };
    };
    for (const std::vector<int>& some : list_of(carriers, "carriers", carriers_in)) {
        all.insert(all.end(), some.begin(), some.end());
    }
    return self.with_fixed_carriers(all);
}

std::vector<gr_complex> phase_vector(const candidate_set& self, any u)
{
    return is_list(u) ? self.phase_vector(list_of(u, "u", whole))
                      : self.phase_vector(whole(u, "u"));
}

} // namespace

void bind_candidate_set(py::module_& module)
{
    using without_gil = py::call_guard<py::gil_scoped_release>;
    py::class_<candidate_set> set(module, "candidate_set", class_doc);
    bind_factories(set);
    set.def("fft_len", &candidate_set::fft_len, "N, the carriers in a symbol.")
        .def("num_candidates", &candidate_set::num_candidates, "U, the candidates.")
        .def("stages",
             &candidate_set::stages,
             "i, the IFFT stages that each candidate needs. For conventional SLM, log2(N) rounded "
             "up.")
        .def("shifts", &candidate_set::shifts, "U x M cyclic shifts, in samples.")
        .def("phases", &candidate_set::phases, "U x M phases, in radians.")
        .def("with_fixed_carriers",
             with_fixed_carriers,
             "carriers"_a,
             "The same set, except that no candidate rotates these carriers, which count from DC. "
             "They are one list, or one for each symbol as in pilot_carriers. Fix the pilots from "
             "which a receiver estimates the channel before it knows the index. The other carriers "
             "must then reveal the index, so this suits large N. A chained set cannot keep "
             "carriers fixed, and ofdm_tx and ofdm_rx take no such set.")
        .def("fixed_carriers",
             &candidate_set::fixed_carriers,
             "The carriers that no candidate rotates, from -N/2 upwards.")
        .def("phase_vector",
             phase_vector,
             "u"_a,
             "What the index u multiplies each carrier by, DC first. An index of per_subblock is a "
             "list of M numbers.")
        .def("phase_vector", phase_vector, "j"_a, "The same, with the paper's name for the index.")
        .def("max_correlation",
             &candidate_set::max_correlation,
             without_gil(),
             "The paper's rho at the worst pair and lag: 1/M^2 for good shifts, 1 for a repeat.")
        .def("is_good",
             &candidate_set::is_good,
             without_gil(),
             "Whether every pair of candidates meets the paper's condition for good shifts.")
        .def("__repr__",
             [](const candidate_set& self) { return "candidate_set." + self.description(); });
}

} // namespace gr::slm::bindings
