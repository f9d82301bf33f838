id: slm_modulator
label: SLM Modulator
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

inputs:
-   domain: stream
    dtype: complex
    vlen: ${ candidates.fft_len() }
    # Never optional: building the block here makes GRC show why C++ refuses a value.
    optional: >-
        ${ slm.modulator(candidates, oversample, shift, tag_key, scale, output_oversampled,
        len_tag_key, skip_symbols, nthreads, target_papr_db) is None }

outputs:
-   domain: stream
    dtype: complex
    vlen: ${ candidates.fft_len() * (oversample if output_oversampled else 1) }

asserts:
- ${ oversample in (1, 2, 4, 8) }
- ${ skip_symbols == 0 or (skip_symbols > 0 and len_tag_key != '') }
- ${ 1 <= nthreads <= 64 }
- ${ 0 <= active <= candidates.num_candidates() }

templates:
    imports: from gnuradio import slm
    make: |-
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
            target_papr_db=${target_papr_db})
        % if str(active) != '0':
        self.${id}.set_active_candidates(${active} or ${candidates().num_candidates()})
        % endif
    callbacks:
    - set_active_candidates(${active} or ${candidates().num_candidates()})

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
            ${scale},
            ${str(output_oversampled()).lower()},
            "${len_tag_key()}",
            ${skip_symbols},
            ${nthreads},
            ${'std::nullopt' if target_papr_db() is None else target_papr_db});
        % if str(active) != '0':
        this->${id}->set_active_candidates(${active} > 0 ? ${active} : ${candidates().num_candidates()});
        % endif
    callbacks:
    - 'set_active_candidates(${active} > 0 ? ${active} : ${candidates().num_candidates()})'
    link: ['gnuradio::gnuradio-slm']
    packages: [gnuradio-slm]

documentation: |-
    An IFFT that sends the candidate with the lowest PAPR. It replaces the transmitter's \
    reverse FFT block, and like it is not normalised.

    Input:
    N carriers an item.

    Output:
    N samples an item, tagged with the candidate's index.

    Parameters:
    Candidates: the name of an SLM Candidate Set variable, or a call such as \
    slm.candidate_set.designed(64, 16). It sets N and U.
    Oversampling: J. Peaks are judged at J times the sample rate; 4 sees what the amplifier \
    sees.
    Shift: the carriers have DC at N/2, as in the stock OFDM blocks.
    Index Tag Key: the key of the tag with each symbol's candidate; empty for none.
    Scale: multiplies the output.
    Oversampled Output: put out all J N samples of a symbol.
    Length Tag Key: the tag that starts a frame.
    Sync Words: how many symbols of each frame go out untouched.
    Active Candidates: try only this many; 0 tries all and 1 turns SLM off. It may change \
    while running.
    Threads: from 1 to 64. The output is the same for any number.
    Target PAPR: take the first candidate at or below it, else the best; None always takes the \
    best.

file_format: 1
