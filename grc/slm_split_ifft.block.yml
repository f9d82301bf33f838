id: slm_split_ifft
label: SLM Split IFFT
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
-   id: shift
    label: Shift
    dtype: bool
    default: 'True'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']
    hide: part

inputs:
-   domain: stream
    dtype: complex
    vlen: ${ candidates.fft_len() }

outputs:
-   domain: stream
    dtype: complex
    vlen: ${ candidates.fft_len() * oversample }

asserts:
- ${ grc_editor.checked(slm.split_ifft, candidates, oversample, shift) }

templates:
    imports: |-
        from gnuradio import slm
        from gnuradio.slm import grc_editor
    make: |-
        slm.split_ifft(
            ${candidates},
            oversample=${oversample},
            shift=${shift})

cpp_templates:
    includes: ['#include <gnuradio/slm/split_ifft.h>']
    declarations: slm::split_ifft::sptr ${id};
    make: |-
        <%! from gnuradio.slm import grc_code %>\
        this->${id} = slm::split_ifft::make(
            ${grc_code.candidates(candidates)},
            ${oversample},
            ${str(shift()).lower()});
    link: ['gnuradio::gnuradio-slm']
    packages: [gnuradio-slm]

documentation: |-
    Computes the IFFT stages that all candidates share. This is the first stage of the paper's \
    three-stage transmitter for selected mapping (SLM), and SLM Candidate Generator follows it. \
    SLM Modulator does all three stages much faster.

    Input:
    One OFDM symbol per item, as a vector of N carriers.

    Output:
    Vectors of J N samples, which hold the subblocks one after the other.

    Parameters:
    Candidates: the ID of an SLM Candidate Set variable, or a call such as \
    slm.candidate_set.chained(64, 16). It sets the FFT length N and the number of candidates U, \
    and must be the same at both ends of a link.
    Oversampling: the factor J. Peaks are measured at J times the sample rate, and 4 is enough to \
    find those that the amplifier sees.
    Shift: whether DC is in the middle of the vector (at N/2), as in the stock OFDM blocks.

file_format: 1
