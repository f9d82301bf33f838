// SPDX-License-Identifier: GPL-3.0-or-later

#include "bindings.h"

PYBIND11_MODULE(slm_python, module)
{
    // These register the base classes.
    py::module_::import("gnuradio.gr");
    py::module_::import("gnuradio.digital");

    using namespace gr::slm::bindings;
    bind_block_wrapper(module);
    bind_candidate_set(module);
    bind_detect(module);
    bind_detection(module);
    bind_driver_faults(module);
    bind_link(module);
    bind_modulate(module);
    bind_papr_meter(module);
    bind_transfer(module);
    bind_peaks(module);
    bind_predistorter(module);
    bind_precoder(module);
    bind_sample_queue(module);
    bind_vector_blocks(module);
}
