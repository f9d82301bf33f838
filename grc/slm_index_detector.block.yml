id: slm_index_detector
label: SLM Index Detector
category: '[SLM]'
flags: [python, cpp]

parameters:
-   id: candidates
    label: Candidates
    dtype: raw
    default: slm.candidate_set.designed(64, 16)
-   id: constellation
    label: Constellation
    dtype: raw
    default: digital.constellation_qpsk()
-   id: occupied_carriers
    label: Occupied Carriers
    dtype: raw
    default: slm.carriers.OCCUPIED
    hide: part
-   id: pilot_carriers
    label: Pilot Carriers
    dtype: raw
    default: slm.carriers.PILOTS
    hide: part
-   id: pilot_symbols
    label: Pilot Symbols
    dtype: raw
    default: slm.carriers.PILOT_SYMBOLS
    hide: ${ 'all' if pilot_carriers in ((), ((),)) else 'part' }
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
-   id: symbols_skipped
    label: Symbols Skipped
    dtype: int
    default: '0'
    hide: ${ 'none' if symbols_skipped else 'part' }
-   id: confidence_key
    label: Confidence Tag Key
    dtype: string
    default: slm_confidence
    hide: part

inputs:
-   domain: stream
    dtype: complex
    vlen: ${ candidates.fft_len() }
    # Never optional: building the block here makes GRC show why C++ refuses a value.
    optional: >-
        ${ slm.index_detector(candidates, constellation, occupied_carriers, pilot_carriers,
        pilot_symbols, shift, tag_key, len_tag_key, skip_symbols, symbols_skipped,
        confidence_key) is None }

outputs:
-   domain: stream
    dtype: complex
    vlen: ${ candidates.fft_len() }

asserts:
- ${ skip_symbols == 0 or (skip_symbols > 0 and len_tag_key != '') }
- ${ tag_key != '' }
- ${ symbols_skipped >= 0 }

templates:
    imports: from gnuradio import digital, slm
    make: |-
        slm.index_detector(
            ${candidates},
            constellation=${constellation},
            occupied_carriers=${occupied_carriers},
            pilot_carriers=${pilot_carriers},
            pilot_symbols=${pilot_symbols},
            shift=${shift},
            tag_key=${tag_key},
            len_tag_key=${len_tag_key},
            skip_symbols=${skip_symbols},
            symbols_skipped=${symbols_skipped},
            confidence_key=${confidence_key})

cpp_templates:
    includes: ['#include <gnuradio/slm/index_detector.h>']
    declarations: slm::index_detector::sptr ${id};
    make: |-
        <%! from gnuradio.slm import grc_code %>\
        this->${id} = slm::index_detector::make(
            ${grc_code.candidates(candidates)},
            ${grc_code.constellation(constellation())},
            ${grc_code.table(occupied_carriers())},
            ${grc_code.table(pilot_carriers())},
            ${grc_code.table(pilot_symbols())},
            ${str(shift()).lower()},
            "${tag_key()}",
            "${len_tag_key()}",
            ${skip_symbols},
            ${symbols_skipped},
            "${confidence_key()}");
    link: ['gnuradio::gnuradio-slm']
    packages: [gnuradio-slm]

documentation: |-
    Finds each symbol's candidate with no side information, for SLM Derotator. The common \
    phase may be unknown, and phase and sampling clock may drift.

    Input:
    N equalised carriers an item. An ofdm_sync_chan_taps tag weights the carriers by the \
    channel.

    Output:
    The same, tagged with the index and a confidence from 0 to 1.

    Parameters:
    Candidates: the name of an SLM Candidate Set variable, or a call such as \
    slm.candidate_set.designed(64, 16). It sets N and U. Use the scheme Designed.
    Constellation: a constellation object at the scale of the data, or None to decide on the \
    pilots alone.
    Occupied Carriers, Pilot Carriers, Pilot Symbols: as in the OFDM Carrier Allocator. The \
    defaults are those of IEEE 802.11a, and () means no pilots.
    Shift: the carriers have DC at N/2, as in the stock OFDM blocks.
    Index Tag Key, Confidence Tag Key: the keys of the tags; the second may be empty.
    Length Tag Key: the tag that starts a frame, and so the lists and the tracking.
    Sync Words: how many symbols of each frame get index 0.
    Symbols Skipped: how far into the lists the first symbol after those is.

file_format: 1
