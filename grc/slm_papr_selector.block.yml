id: slm_papr_selector
label: SLM PAPR Selector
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
-   id: tag_key
    label: Index Tag Key
    dtype: string
    default: slm_index
    hide: part
-   id: scale
    label: Scale
    dtype: real
    default: '1.0'
    hide: ${ 'part' if scale == 1 else 'none' }
-   id: output_oversampled
    label: Oversampled Output
    dtype: bool
    default: 'False'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']
    hide: ${ 'all' if oversample == 1 else 'none' if output_oversampled else 'part' }
-   id: len_tag_key
    label: Length Tag Key
    dtype: string
    default: ''
    hide: ${ 'none' if len_tag_key else 'part' }
-   id: skip_symbols
    label: Sync Words
    dtype: int
    default: '0'
    hide: ${ 'none' if len_tag_key or skip_symbols else 'all' }
-   id: active
    label: Active Candidates
    dtype: int
    default: '0'
    hide: ${ 'none' if active else 'part' }

inputs:
-   domain: stream
    dtype: complex
    vlen: ${ candidates.fft_len() * oversample * candidates.num_candidates() }
    # Never optional: building the block here makes GRC show why C++ refuses a value.
    optional: >-
        ${ slm.papr_selector(candidates, oversample, tag_key, scale, output_oversampled,
        len_tag_key, skip_symbols) is None }

outputs:
-   domain: stream
    dtype: complex
    vlen: ${ candidates.fft_len() * (oversample if output_oversampled else 1) }

asserts:
- ${ oversample in (1, 2, 4, 8) }
- ${ skip_symbols == 0 or (skip_symbols > 0 and len_tag_key != '') }
- ${ 0 <= active <= candidates.num_candidates() }

templates:
    imports: from gnuradio import slm
    make: |-
        slm.papr_selector(
            ${candidates},
            oversample=${oversample},
            tag_key=${tag_key},
            scale=${scale},
            output_oversampled=${output_oversampled},
            len_tag_key=${len_tag_key},
            skip_symbols=${skip_symbols})
        % if str(active) != '0':
        self.${id}.set_active_candidates(${active} or ${candidates().num_candidates()})
        % endif
    callbacks:
    - set_active_candidates(${active} or ${candidates().num_candidates()})

cpp_templates:
    includes: ['#include <gnuradio/slm/papr_selector.h>']
    declarations: slm::papr_selector::sptr ${id};
    make: |-
        <%! from gnuradio.slm import grc_code %>\
        this->${id} = slm::papr_selector::make(
            ${grc_code.candidates(candidates)},
            ${oversample},
            "${tag_key()}",
            ${scale},
            ${str(output_oversampled()).lower()},
            "${len_tag_key()}",
            ${skip_symbols});
        % if str(active) != '0':
        this->${id}->set_active_candidates(${active} > 0 ? ${active} : ${candidates().num_candidates()});
        % endif
    callbacks:
    - 'set_active_candidates(${active} > 0 ? ${active} : ${candidates().num_candidates()})'
    link: ['gnuradio::gnuradio-slm']
    packages: [gnuradio-slm]

documentation: |-
    Passes on the candidate with the lowest PAPR: the last of the paper's three stages.

    Input:
    The U J N samples an item of SLM Candidate Generator.

    Output:
    N samples an item, tagged with the candidate's index.

    Parameters:
    Candidates: the name of an SLM Candidate Set variable, or a call such as \
    slm.candidate_set.designed(64, 16). It sets N and U.
    Oversampling: J, as in SLM Split IFFT.
    Index Tag Key: the key of the tag with each symbol's candidate; empty for none.
    Scale: multiplies the output.
    Oversampled Output: put out all J N samples of a symbol.
    Length Tag Key: the tag that starts a frame.
    Sync Words: how many symbols of each frame go out untouched.
    Active Candidates: try only this many; 0 tries all and 1 turns SLM off. It may change \
    while running.

file_format: 1
