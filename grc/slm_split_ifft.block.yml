id: slm_split_ifft
label: SLM Split IFFT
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
    # Never optional: building the block here makes GRC show why C++ refuses a value.
    optional: >-
        ${ slm.split_ifft(candidates, oversample, shift) is None }

outputs:
-   domain: stream
    dtype: complex
    vlen: ${ candidates.fft_len() * oversample }

asserts:
- ${ oversample in (1, 2, 4, 8) }

templates:
    imports: from gnuradio import slm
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
    The IFFT stages that all candidates share: the first of the paper's three stages. SLM \
    Modulator does all three much faster.

    Input:
    N carriers an item.

    Output:
    J N samples an item: the subblocks, one after the other.

    Parameters:
    Candidates: the name of an SLM Candidate Set variable, or a call such as \
    slm.candidate_set.designed(64, 16). It sets N and U.
    Oversampling: J. Peaks are judged at J times the sample rate; 4 sees what the amplifier \
    sees.
    Shift: the carriers have DC at N/2, as in the stock OFDM blocks.

file_format: 1
