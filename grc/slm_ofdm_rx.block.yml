id: slm_ofdm_rx
label: SLM OFDM Receiver
category: '[SLM]/Modem'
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
-   id: cp_len
    label: Cyclic Prefix Length
    dtype: int
    default: '16'
-   id: packet_length_tag_key
    label: Length Tag Key
    dtype: string
    default: packet_length
-   id: bps_header
    label: Header Modulation (format 1)
    dtype: enum
    default: '1'
    options: ['1', '2', '3', '4', '6']
    option_labels: [BPSK, QPSK, 8-PSK, 16-QAM, 64-QAM]
    hide: ${ 'part' if int(bps_header) == 1 else 'none' }
-   id: bps_payload
    label: Payload Modulation (format 1)
    dtype: int
    default: '1'
    options: ['1', '2', '3', '4', '6']
    option_labels: [BPSK, QPSK, 8-PSK, 16-QAM, 64-QAM]
    hide: part
# This only names the constellation on the block's face, also when a variable holds its bits.
-   id: modulation
    label: Payload Modulation (format 1)
    category: Advanced
    dtype: enum
    options: [shown]
    hide: ${ 'part' if bps_payload == 1 else 'none' }
-   id: occupied_carriers
    label: Occupied Carriers
    category: Frame
    dtype: raw
    default: "'auto'"
    hide: part
-   id: pilot_carriers
    label: Pilot Carriers
    category: Frame
    dtype: raw
    default: "'auto'"
    hide: part
-   id: pilot_symbols
    label: Pilot Symbols
    category: Frame
    dtype: raw
    default: "'auto'"
    hide: ${ 'all' if pilot_carriers in ((), ((),)) else 'part' }
-   id: sync_word1
    label: Sync Word 1
    category: Frame
    dtype: raw
    default: None
    hide: part
-   id: sync_word2
    label: Sync Word 2
    category: Frame
    dtype: raw
    default: None
    hide: part
-   id: scramble_bits
    label: Scramble Bits
    category: Frame
    dtype: bool
    default: 'True'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']
    hide: part
-   id: debug_log
    label: Log Debug Info
    category: Advanced
    dtype: bool
    default: 'False'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']
    hide: ${ 'none' if debug_log else 'part' }

inputs:
-   domain: stream
    dtype: complex
    # The port is never hidden. GRC evaluates this while it loads a saved block, before the imports.
    hide: ${ bool(__import__('gnuradio.slm.grc_editor').slm.grc_editor.keep_saved_defaults()) }

outputs:
-   domain: stream
    dtype: byte
-   domain: message
    id: symbols
    optional: true
-   domain: message
    id: bursts
    optional: true

asserts:
- ${ grc_editor.checked(grc_editor.modem, slm.ofdm_rx, locals()) }

templates:
    imports: |-
        from gnuradio import slm
        from gnuradio.slm import grc_editor
    make: |-
        <%! from gnuradio.slm import grc_code %>\
        slm.ofdm_rx(
            ${candidates},
            cp_len=${cp_len},
            packet_length_tag_key=${packet_length_tag_key},
            occupied_carriers=${grc_code.carrier_list(context, 'occupied_carriers')},
            pilot_carriers=${grc_code.carrier_list(context, 'pilot_carriers')},
            pilot_symbols=${grc_code.carrier_list(context, 'pilot_symbols')},
            bps_header=${bps_header},
            bps_payload=${bps_payload},
            sync_word1=${sync_word1},
            sync_word2=${sync_word2},
            scramble_bits=${scramble_bits},
            debug_log=${debug_log})

cpp_templates:
    includes: ['#include <gnuradio/slm/ofdm_rx.h>']
    declarations: slm::ofdm_rx::sptr ${id};
    make: |-
        <%! from gnuradio.slm import grc_code %>\
        ${grc_code.modem(context, 'ofdm_rx')}
    link: ['gnuradio::gnuradio-slm']
    packages: [gnuradio-slm]

documentation: |-
    The receiver for SLM OFDM Transmitter. It detects the candidate of selected mapping (SLM) in \
    each symbol without side information. It receives both frame formats, and reads the modulation \
    and code rate of format 2 from each header. The other parameters must match the transmitter's.

    It cannot receive the stock OFDM Transmitter, or a stock chain with SLM Modulator. Such a \
    chain needs a stock receiver with SLM Equalizer.

    Input:
    A stream of samples at any level.

    Output:
    The bytes of each packet whose checksum is correct. The first byte has the length tag and the \
    tags packet_num, frame_length, snr_db and burst_start.
    Two message ports report each burst with a valid header, even if its payload is lost. They \
    cost nothing while they are unconnected.
    The port bursts sends a dictionary with snr_db, evm_db, carrier_offset (in carriers), \
    bps_payload, code_rate, crc_ok, packet_length, packet_num, burst_start and channel. The last \
    is the frequency response that the preamble shows: N complex values with DC at N/2, of mean \
    power 1 on the carriers in use and zero on the others.
    The port symbols sends the payload's equalised data carriers as a protocol data unit (PDU), \
    with that dictionary as its metadata. A QT GUI Constellation Sink of type Complex Message \
    plots it.

    Parameters:
    Candidates: the ID of an SLM Candidate Set variable, or a call such as \
    slm.candidate_set.designed(64, 16). It sets the FFT length N and the number of candidates U, \
    and must be the same at both ends of a link.
    Cyclic Prefix Length: the length of the prefix in samples, from 0 to N.
    Length Tag Key: the key of the tag that holds the length of each packet.
    Header Modulation (format 1), Payload Modulation (format 1): the constellations of uncoded \
    bursts. They have no effect on format 2.
    Occupied Carriers, Pilot Carriers, Pilot Symbols: lists like those of the OFDM Carrier \
    Allocator. The default, 'auto', is the layout of IEEE 802.11a widened to N, so it fills the \
    same share of the band at any FFT length. Enter () as Pilot Carriers for no pilots.
    Sync Word 1, Sync Word 2: the preamble of format 1, as N values with DC in the middle. None \
    gives words with low peaks, and () leaves out the second word.
    Scramble Bits: whether format 1 whitens its payload. Without whitening, repetitive data has \
    high peaks. Format 2 is always whitened.
    Log Debug Info: whether to write intermediate signals to .dat files in the working directory.

file_format: 1
