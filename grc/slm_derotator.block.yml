id: slm_derotator
label: SLM Derotator
category: '[SLM]'
flags: [python, cpp]

parameters:
-   id: candidates
    label: Candidates
    dtype: raw
    default: slm.candidate_set.designed(64, 16)
-   id: shift
    label: Shift
    dtype: bool
    default: 'True'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']
    hide: part
-   id: tag_key
    label: Index Tag Key
    dtype: string
    default: slm_index
    hide: part

inputs:
-   domain: stream
    dtype: complex
    vlen: ${ candidates.fft_len() }
    # Never optional: building the block here makes GRC show why C++ refuses a value.
    optional: >-
        ${ slm.derotator(candidates, shift, tag_key) is None }

outputs:
-   domain: stream
    dtype: complex
    vlen: ${ candidates.fft_len() }

asserts:
- ${ tag_key != '' }

templates:
    imports: from gnuradio import slm
    make: |-
        slm.derotator(
            ${candidates},
            shift=${shift},
            tag_key=${tag_key})

cpp_templates:
    includes: ['#include <gnuradio/slm/derotator.h>']
    declarations: slm::derotator::sptr ${id};
    make: |-
        <%! from gnuradio.slm import grc_code %>\
        this->${id} = slm::derotator::make(
            ${grc_code.candidates(candidates)},
            ${str(shift()).lower()},
            "${tag_key()}");
    link: ['gnuradio::gnuradio-slm']
    packages: [gnuradio-slm]

documentation: |-
    Undoes the rotation of the candidate that a symbol's tag names. Tags do not cross the air: \
    there, put an SLM Index Detector first.

    Input:
    N carriers an item, after the receiver's FFT, each with an index tag.

    Output:
    The carriers as they were before SLM. A symbol with no usable tag passes unchanged, and \
    the first logs a warning.

    Parameters:
    Candidates: the name of an SLM Candidate Set variable, or a call such as \
    slm.candidate_set.designed(64, 16). It sets N and U.
    Shift: the carriers have DC at N/2, as in the stock OFDM blocks.
    Index Tag Key: the key of the tag with each symbol's candidate.

file_format: 1
