id: slm_candidate_generator
label: SLM Candidate Generator
category: '[SLM]/Selected Mapping'
flags: [python, cpp]

parameters:
-   id: candidates
    label: Candidates
    dtype: raw
    default: slm.candidate_set.designed(64, 16)
    hide: part
# This only shows the set on the block's face. A label is the one text that GRC lets a block compute.
-   id: size
    label: ${ grc_editor.face(candidates) }
    category: Advanced
    dtype: enum
    options: [shown]
    option_labels: [set]
-   id: oversample
    label: Oversampling
    dtype: int
    default: '4'
    options: [1, 2, 4, 8]

inputs:
-   domain: stream
    dtype: complex
    vlen: ${ candidates.fft_len() * oversample }

outputs:
-   domain: stream
    dtype: complex
    vlen: ${ candidates.fft_len() * oversample * candidates.num_candidates() }

asserts:
- ${ grc_editor.checked(slm.candidate_generator, candidates, oversample) }

templates:
    imports: |-
        from gnuradio import slm
        from gnuradio.slm import grc_editor
    make: |-
        slm.candidate_generator(
            ${candidates},
            oversample=${oversample})

cpp_templates:
    includes: ['#include <gnuradio/slm/candidate_generator.h>']
    declarations: slm::candidate_generator::sptr ${id};
    make: |-
        <%! from gnuradio.slm import grc_code %>\
        this->${id} = slm::candidate_generator::make(
            ${grc_code.candidates(candidates)},
            ${oversample});
    link: ['gnuradio::gnuradio-slm']
    packages: [gnuradio-slm]

documentation: |-
    Shifts and rotates the subblocks and finishes the IFFT, once for each candidate. This is the \
    second stage of the paper's three-stage transmitter for selected mapping (SLM), and SLM PAPR \
    Selector follows it.

    Input:
    The vectors of J N samples from SLM Split IFFT.

    Output:
    Vectors of U J N samples, which hold the candidates one after the other.

    Parameters:
    Candidates: the ID of an SLM Candidate Set variable, or a call such as \
    slm.candidate_set.chained(64, 16). It sets the FFT length N and the number of candidates U, \
    and must be the same at both ends of a link. A Per Subblock set has too many candidates to \
    store, and needs SLM Modulator.
    Oversampling: the factor J, which must be the same as in SLM Split IFFT.

file_format: 1
