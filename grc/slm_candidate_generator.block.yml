id: slm_candidate_generator
label: SLM Candidate Generator
category: '[SLM]'
flags: [python, cpp]

parameters:
-   id: candidates
    label: Candidates
    dtype: raw
    default: slm.candidate_set.designed(64, 16)
-   id: oversample
    label: Oversampling
    dtype: int
    default: '4'
    options: [1, 2, 4, 8]

inputs:
-   domain: stream
    dtype: complex
    vlen: ${ candidates.fft_len() * oversample }
    # Never optional: building the block here makes GRC show why C++ refuses a value.
    optional: >-
        ${ slm.candidate_generator(candidates, oversample) is None }

outputs:
-   domain: stream
    dtype: complex
    vlen: ${ candidates.fft_len() * oversample * candidates.num_candidates() }

asserts:
- ${ oversample in (1, 2, 4, 8) }

templates:
    imports: from gnuradio import slm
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
    Shifts and turns the subblocks and finishes the IFFT, for every candidate: the second of \
    the paper's three stages.

    Input:
    The J N samples an item of SLM Split IFFT.

    Output:
    U J N samples an item: the candidates, one after the other.

    Parameters:
    Candidates: the name of an SLM Candidate Set variable, or a call such as \
    slm.candidate_set.designed(64, 16). It sets N and U.
    Oversampling: J, as in SLM Split IFFT.

file_format: 1
