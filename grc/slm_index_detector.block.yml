id: slm_index_detector
label: SLM Index Detector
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
-   id: constellation
    label: Constellation
    # This is always raw. GRC evaluates it while it loads a saved block, before the imports.
    dtype: ${ __import__('gnuradio.slm.grc_editor').slm.grc_editor.keep_saved_defaults() or 'raw' }
    default: digital.constellation_calcdist(slm.constellation_points(2), [], 4, 1)
    hide: part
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
-   id: equalize
    label: Equalize
    dtype: bool
    default: 'False'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']
    hide: ${ 'none' if equalize else 'part' }
-   id: cp_len
    label: CP Length
    dtype: int
    default: '0'
    hide: ${ 'none' if equalize else 'all' }
-   id: fixed_frame_len
    label: Fixed Frame Length
    dtype: int
    default: '0'
    hide: ${ 'none' if fixed_frame_len else 'part' }

inputs:
-   domain: stream
    dtype: complex
    vlen: ${ candidates.fft_len() }

outputs:
-   domain: stream
    dtype: complex
    vlen: ${ candidates.fft_len() }

asserts:
- >-
    ${ grc_editor.checked(slm.index_detector, candidates, constellation, occupied_carriers,
    pilot_carriers, pilot_symbols, shift, tag_key, len_tag_key, skip_symbols, symbols_skipped,
    confidence_key, equalize, cp_len, fixed_frame_len) }

templates:
    imports: |-
        from gnuradio import digital, slm
        from gnuradio.slm import grc_editor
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
            confidence_key=${confidence_key},
            equalize=${equalize},
            cp_len=${cp_len},
            fixed_frame_len=${fixed_frame_len})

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
            "${confidence_key()}",
            ${str(equalize()).lower()},
            ${cp_len},
            ${fixed_frame_len});
    link: ['gnuradio::gnuradio-slm']
    packages: [gnuradio-slm]

documentation: |-
    Detects which candidate of selected mapping (SLM) was sent in each symbol, without side \
    information, and tags the symbol for SLM Derotator. It tolerates an unknown common phase, and \
    tracks drift of the phase and the sampling clock. With Equalize, this block and SLM Derotator \
    take the place of the OFDM Frame Equalizer in a stock receiver.

    It warns once if no candidate fits for long although the signal is strong. The likely causes \
    are another set at the transmitter, another constellation, and no channel estimate.

    Input:
    Vectors of N carriers. With Equalize they come from the FFT or OFDM Channel Estimation. \
    Otherwise they must be equalised already, without hard decisions, and an ofdm_sync_chan_taps \
    tag weights each carrier by its channel gain.

    Output:
    The same vectors, tagged with the candidate index and with a confidence from 0 to 1. With \
    Equalize they are equalised, but still rotated.

    Parameters:
    Candidates: the ID of an SLM Candidate Set variable, or a call such as \
    slm.candidate_set.chained(64, 16). It sets the FFT length N and the number of candidates U, \
    and must be the same at both ends of a link. Use the scheme Chained, which makes the fewest \
    errors at a low signal-to-noise ratio (SNR).
    Constellation: the constellation object that the transmitter maps its data with, or None to \
    detect the candidate from the pilots alone. Give it the scale of the data, or more candidates \
    are detected wrongly at a low SNR. The default is QPSK of magnitude 1, like the default \
    pilots. The points of digital.constellation_qpsk() have magnitude 2.
    Occupied Carriers, Pilot Carriers, Pilot Symbols: the same lists as in the OFDM Carrier \
    Allocator. The defaults are those of IEEE 802.11a. Enter () as Pilot Carriers for no pilots.
    Shift: whether DC is in the middle of the vector (at N/2), as in the stock OFDM blocks.
    Index Tag Key: the key of the tag that holds the detected index.
    Length Tag Key: the key of the tag that marks the start of a frame, where the carrier lists \
    and the tracking start again.
    Sync Words: the number of symbols at the start of each frame that were sent unchanged. They \
    get index 0.
    Symbols Skipped: the position in the carrier lists of the first symbol after the sync words.
    Confidence Tag Key: the key of the tag that holds the confidence. Leave it empty for no tag.
    Equalize: whether the block equalises the symbols itself, from the tags of OFDM Channel \
    Estimation.
    CP Length: the length of the cyclic prefix, which is needed to remove a carrier offset.
    Fixed Frame Length: the number of symbols in each frame, such as 1 for a stock header. With 0, \
    the length tag gives it.

file_format: 1
