id: slm_derotator
label: SLM Derotator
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

outputs:
-   domain: stream
    dtype: complex
    vlen: ${ candidates.fft_len() }

asserts:
- ${ grc_editor.checked(slm.derotator, candidates, shift, tag_key) }

templates:
    imports: |-
        from gnuradio import slm
        from gnuradio.slm import grc_editor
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
    Undoes selected mapping (SLM) in a receiver, by removing the phase rotation of the candidate \
    that each symbol's index tag names. Tags are not transmitted, so on a real link put an SLM \
    Index Detector before this block, or add the tags from your own side information.

    Input:
    Vectors of N carriers from the receiver's FFT, each with an index tag.

    Output:
    The carriers as they were before SLM. A symbol without a valid tag passes unchanged, and the \
    first such symbol causes a warning.

    Parameters:
    Candidates: the ID of an SLM Candidate Set variable, or a call such as \
    slm.candidate_set.chained(64, 16). It sets the FFT length N and the number of candidates U, \
    and must be the same at both ends of a link.
    Shift: whether DC is in the middle of the vector (at N/2), as in the stock OFDM blocks.
    Index Tag Key: the key of the tag that holds each symbol's candidate index.

file_format: 1
