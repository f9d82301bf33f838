id: slm_papr_selector
label: SLM PAPR Selector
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
-   id: active
    label: Active Candidates
    dtype: int
    default: '0'
    hide: ${ 'none' if active else 'part' }

inputs:
-   domain: stream
    dtype: complex
    vlen: ${ candidates.fft_len() * oversample * candidates.num_candidates() }

outputs:
-   domain: stream
    dtype: complex
    vlen: ${ candidates.fft_len() * (oversample if output_oversampled else 1) }

asserts:
- >-
    ${ grc_editor.checked(grc_editor.selector, slm.papr_selector, active, candidates, oversample,
    tag_key, scale, output_oversampled, len_tag_key, skip_symbols) }

templates:
    imports: |-
        from gnuradio import slm
        from gnuradio.slm import grc_editor
    make: |-
        <%! from gnuradio.slm import grc_code %>\
        slm.papr_selector(
            ${candidates},
            oversample=${oversample},
            tag_key=${tag_key},
            scale=${scale},
            output_oversampled=${output_oversampled},
            len_tag_key=${len_tag_key},
            skip_symbols=${skip_symbols})
        % if str(active) != '0':
        self.${id}.${grc_code.set_active(context)}
        % endif
    callbacks:
    - <%! from gnuradio.slm import grc_code %>${grc_code.set_active(context)}

cpp_templates:
    includes: ['#include <gnuradio/slm/papr_selector.h>']
    declarations: slm::papr_selector::sptr ${id};
    make: |-
        <%! from gnuradio.slm import grc_code %>\
        this->${id} = slm::papr_selector::make(
            ${grc_code.candidates(candidates)},
            ${oversample},
            "${tag_key()}",
            ${grc_code.scalar(scale)},
            ${str(output_oversampled()).lower()},
            "${len_tag_key()}",
            ${skip_symbols});
        % if str(active) != '0':
        this->${id}->${grc_code.set_active(context, cpp=True)};
        % endif
    callbacks:
    - <%! from gnuradio.slm import grc_code %>${grc_code.set_active(context, cpp=True)}
    link: ['gnuradio::gnuradio-slm']
    packages: [gnuradio-slm]

documentation: |-
    Selects the candidate with the lowest peak-to-average power ratio (PAPR). This is the last \
    stage of the paper's three-stage transmitter for selected mapping (SLM).

    A nearly empty symbol, such as the last of a packet, goes out as candidate 0, because a \
    receiver could not find any other. The block warns once if every symbol is nearly empty, if \
    the carriers are mirrored for a real signal or all lie in one subblock, or if it rotates what \
    are plainly sync words.

    Input:
    The vectors of U J N samples from SLM Candidate Generator.

    Output:
    Vectors of N samples, each tagged with the index of the selected candidate.

    Parameters:
    Candidates: the ID of an SLM Candidate Set variable, or a call such as \
    slm.candidate_set.chained(64, 16). It sets the FFT length N and the number of candidates U, \
    and must be the same at both ends of a link. A Per Subblock set has too many candidates to \
    store, and needs SLM Modulator.
    Oversampling: the factor J, which must be the same as in SLM Split IFFT.
    Index Tag Key: the key of the tag that holds each symbol's candidate index. Leave it empty for \
    no tag.
    Scale: a factor that multiplies the output.
    Oversampled Output: whether to output all J N samples of each symbol instead of N.
    Length Tag Key: the key of the tag that marks the start of a frame. It is needed for Sync \
    Words, and for a Chained set in a stream with frames.
    Sync Words: the number of symbols at the start of each frame that are sent unchanged, so that \
    the receiver can synchronise on them. The stock transmitter has 2.
    Active Candidates: the number of candidates to try. 0 tries all of them, and 1 turns SLM off. \
    It can be changed while running.

file_format: 1
