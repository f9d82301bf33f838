id: variable_slm_equalizer
label: SLM Equalizer
category: '[SLM]'
flags: [show_id, python, cpp]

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
    ${ slm.equalizer(candidates, constellation, occupied_carriers, pilot_carriers, pilot_symbols,
    shift, symbols_skipped, alpha) }

asserts:
- ${ 0 <= alpha <= 1 }

templates:
    imports: from gnuradio import digital, slm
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
            ${alpha});
    link: ['gnuradio::gnuradio-slm']
    packages: [gnuradio-slm]

documentation: |-
    An equalizer for the stock OFDM Frame Equalizer that also finds and undoes SLM, and tracks \
    channel, phase and sampling clock. It is a variable: put its ID into that block's \
    Equalizer parameter. Each such block needs one of its own.

    Input:
    Through the frame equalizer: frames of N carriers an item, with the channel in a tag.

    Output:
    Through the frame equalizer: the soft carriers as they were before SLM.

    Parameters:
    Candidates: the name of an SLM Candidate Set variable, or a call such as \
    slm.candidate_set.designed(64, 16). It sets N and U. Use the scheme Designed.
    Constellation: a constellation object at the scale of the data, or None to decide on the \
    pilots alone.
    Occupied Carriers, Pilot Carriers, Pilot Symbols: as in the OFDM Carrier Allocator. The \
    defaults are those of IEEE 802.11a, and () means no pilots.
    Shift: the carriers have DC at N/2, as in the stock OFDM blocks.
    Symbols Skipped: how far into the lists a frame starts; 1 for a payload after one header \
    symbol.
    Alpha: a symbol's least share in the channel estimate; 0 keeps the initial taps.

file_format: 1
