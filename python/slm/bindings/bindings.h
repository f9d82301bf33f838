// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "arguments.h"

#include <gnuradio/sync_block.h>

namespace gr::slm::bindings {

//! Any Python value; the function checks it with the help of arguments.h.
using any = const py::object&;

template <class Block>
using sync_block_class =
    py::class_<Block, gr::sync_block, gr::block, gr::basic_block, std::shared_ptr<Block>>;

void bind_block_wrapper(py::module_& module);
void bind_candidate_set(py::module_& module);
void bind_detect(py::module_& module);
void bind_detection(py::module_& module);
void bind_driver_faults(py::module_& module);
void bind_link(py::module_& module);
void bind_modulate(py::module_& module);
void bind_papr_meter(py::module_& module);
void bind_transfer(py::module_& module);
void bind_peaks(py::module_& module);
void bind_predistorter(py::module_& module);
void bind_precoder(py::module_& module);
void bind_sample_queue(py::module_& module);
void bind_vector_blocks(py::module_& module);

} // namespace gr::slm::bindings
