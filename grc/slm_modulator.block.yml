id: slm_modulator
label: SLM Modulator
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
-   id: nthreads
    label: Threads
    dtype: int
    default: '1'
    hide: part
-   id: target_papr_db
    label: Target PAPR (dB)
    dtype: raw
    default: None
    hide: ${ 'part' if target_papr_db is None else 'none' }
-   id: passes
    label: Search Passes
    dtype: int
    default: '2'
    hide: part

inputs:
-   domain: stream
    dtype: complex
    vlen: ${ candidates.fft_len() }

outputs:
-   domain: stream
    dtype: complex
    vlen: ${ candidates.fft_len() * (oversample if output_oversampled else 1) }

asserts:
- >-
    ${ grc_editor.checked(grc_editor.selector, slm.modulator, active, candidates, oversample, shift,
    tag_key, scale, output_oversampled, len_tag_key, skip_symbols, nthreads, target_papr_db,
    passes) }

templates:
    imports: |-
        from gnuradio import slm
        from gnuradio.slm import grc_editor
    make: |-
        <%! from gnuradio.slm import grc_code %>\
        slm.modulator(
            ${candidates},
            oversample=${oversample},
            shift=${shift},
            tag_key=${tag_key},
            scale=${scale},
            output_oversampled=${output_oversampled},
            len_tag_key=${len_tag_key},
            skip_symbols=${skip_symbols},
            nthreads=${nthreads},
            target_papr_db=${target_papr_db},
            passes=${passes})
        % if str(active) != '0':
        self.${id}.${grc_code.set_active(context)}
        % endif
    callbacks:
    - <%! from gnuradio.slm import grc_code %>${grc_code.set_active(context)}

cpp_templates:
    includes: ['#include <gnuradio/slm/modulator.h>']
    declarations: slm::modulator::sptr ${id};
    make: |-
        <%! from gnuradio.slm import grc_code %>\
        this->${id} = slm::modulator::make(
            ${grc_code.candidates(candidates)},
            ${oversample},
            ${str(shift()).lower()},
            "${tag_key()}",
            ${grc_code.scalar(scale)},
            ${str(output_oversampled()).lower()},
            "${len_tag_key()}",
            ${skip_symbols},
            ${nthreads},
            ${grc_code.scalar(target_papr_db)},
            ${passes});
        % if str(active) != '0':
        this->${id}->${grc_code.set_active(context, cpp=True)};
        % endif
    callbacks:
    - <%! from gnuradio.slm import grc_code %>${grc_code.set_active(context, cpp=True)}
    link: ['gnuradio::gnuradio-slm']
    packages: [gnuradio-slm]

documentation: |-
    An IFFT with selected mapping (SLM): it makes several candidates from each OFDM symbol, and \
    outputs the one with the lowest peak-to-average power ratio (PAPR). It replaces the reverse \
    FFT block of a transmitter. Like that block it is not normalised, so the level does not \
    change.

    A stock OFDM chain needs a change at both ends: this block in the transmitter, and SLM \
    Equalizer, or SLM Index Detector with Equalize and SLM Derotator, in the receiver. Neither the \
    stock OFDM Receiver nor SLM OFDM Receiver can decode such a transmitter. The tutorial in the \
    manual gives the steps.

    A nearly empty symbol, such as the last of a packet, goes out as candidate 0, because a \
    receiver could not find any other. The block warns once if every symbol is nearly empty, if \
    the carriers are mirrored for a real signal or all lie in one subblock, or if it rotates what \
    are plainly sync words.

    Input:
    One OFDM symbol per item, as a vector of N carriers.

    Output:
    Vectors of N samples, each tagged with the index of the selected candidate. With a Per \
    Subblock set, the index is a vector that holds the shift of each subblock.

    Parameters:
    Candidates: the ID of an SLM Candidate Set variable, or a call such as \
    slm.candidate_set.chained(64, 16). It sets the FFT length N and the number of candidates U, \
    and must be the same at both ends of a link.
    Oversampling: the factor J. Peaks are measured at J times the sample rate, and 4 is enough to \
    find those that the amplifier sees.
    Shift: whether DC is in the middle of the vector (at N/2), as in the stock OFDM blocks.
    Index Tag Key: the key of the tag that holds each symbol's candidate index. Leave it empty for \
    no tag.
    Scale: a factor that multiplies the output.
    Oversampled Output: whether to output all J N samples of each symbol instead of N.
    Length Tag Key: the key of the tag that marks the start of a frame. It is needed for Sync Words, \
    and for a Chained set in a stream with frames.
    Sync Words: the number of symbols at the start of each frame that are sent unchanged, so that \
    the receiver can synchronise on them. The stock transmitter has 2.
    Active Candidates: the number of candidates to try. 0 tries all of them, and 1 turns SLM off. \
    It can be changed while running.
    Threads: the number of threads, from 1 to 64. It does not affect the output.
    Target PAPR (dB): the search stops at the first candidate whose PAPR is at or below this \
    value, and takes the best one if there is none. None always takes the best.
    Search Passes: how often the search of a Per Subblock set visits each subblock, from 1 to 100. \
    More passes find slightly lower peaks and take longer. Other sets ignore it.

file_format: 1
