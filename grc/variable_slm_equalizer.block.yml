id: variable_slm_equalizer
label: SLM Equalizer
category: '[SLM]/Selected Mapping'
flags: [show_id, python, cpp]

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
-   id: symbols_skipped
    label: Symbols Skipped
    dtype: int
    default: '0'
    hide: ${ 'none' if symbols_skipped else 'part' }
-   id: alpha
    label: Alpha
    dtype: real
    default: '0.05'
    hide: part
# GRC's C++ generator gives every variable one of its own types. So the variable itself is a
# placeholder, and the real one stands beside it.
-   id: value
    label: Placeholder
    dtype: int
    default: '0'
    hide: all

value: >-
    ${ grc_editor.checked(slm.equalizer, candidates, constellation, occupied_carriers,
    pilot_carriers, pilot_symbols, shift, symbols_skipped, alpha) }

templates:
    imports: |-
        from gnuradio import digital, slm
        from gnuradio.slm import grc_editor
    var_make: |-
        self.${id} = ${id} = slm.equalizer(
            ${candidates},
            ${constellation},
            ${occupied_carriers},
            ${pilot_carriers},
            ${pilot_symbols},
            ${shift},
            ${symbols_skipped},
            ${alpha})

cpp_templates:
    includes: ['#include <gnuradio/slm/equalizer.h>']
    var_make: |-
        <%! from gnuradio.slm import grc_code %>\
        ${id} = 0;
        slm::equalizer::sptr ${id}_equalizer = slm::equalizer::make(
            ${grc_code.candidates(candidates)},
            ${grc_code.constellation(constellation())},
            ${grc_code.table(occupied_carriers())},
            ${grc_code.table(pilot_carriers())},
            ${grc_code.table(pilot_symbols())},
            ${str(shift()).lower()},
            ${symbols_skipped},
            ${grc_code.scalar(alpha)});
    link: ['gnuradio::gnuradio-slm']
    packages: [gnuradio-slm]

documentation: |-
    An equalizer for the stock OFDM Frame Equalizer block that also detects and undoes selected \
    mapping (SLM). It tracks the channel, the phase and the sampling clock. This is a variable: \
    enter its ID as that block's Equalizer parameter. Each frame equalizer needs its own, so a \
    stock receiver has one for the header and one for the payload.

    Use it with a stock transmitter in which SLM Modulator replaces the IFFT. It does not make a \
    stock receiver understand SLM OFDM Transmitter. The tutorial in the manual gives the steps for \
    both ends.

    It warns once if no candidate fits for long although the signal is strong. The likely causes \
    are another set at the transmitter, another constellation, and no channel estimate.

    Input:
    The frame equalizer takes frames of vectors of N carriers, with the channel estimate in a tag.

    Output:
    The frame equalizer outputs the carriers as they were before SLM. They are soft values, not \
    decisions.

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
    Symbols Skipped: the position in the carrier lists at which a frame starts. Use 1 for a \
    payload that follows one header symbol.
    Alpha: the smallest weight of one symbol in the channel predictor for slow fading, from 0 to \
    1. The equalizer adapts its tracking rate by itself: it holds the channel constant, or tracks \
    faster, whenever that predicts better. 0 keeps the initial channel taps.

file_format: 1
