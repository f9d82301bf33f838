id: slm_ofdm_rx
label: SLM OFDM Receiver
category: '[SLM]'
flags: [python]

parameters:
-   id: candidates
    label: Candidates
    dtype: raw
    default: slm.candidate_set.designed(64, 16)
-   id: cp_len
    label: Cyclic Prefix Length
    dtype: int
    default: '16'
-   id: packet_length_tag_key
    label: Length Tag Key
    dtype: string
    default: packet_length
-   id: bps_header
    label: Header Modulation
    dtype: enum
    default: '1'
    options: ['1', '2', '3', '4', '6']
    option_labels: [BPSK, QPSK, 8-PSK, 16-QAM, 64-QAM]
-   id: bps_payload
    label: Payload Modulation
    dtype: enum
    default: '1'
    options: ['1', '2', '3', '4', '6']
    option_labels: [BPSK, QPSK, 8-PSK, 16-QAM, 64-QAM]
-   id: occupied_carriers
    label: Occupied Carriers
    category: Frame
    dtype: raw
    default: slm.carriers.OCCUPIED
    hide: part
-   id: pilot_carriers
    label: Pilot Carriers
    category: Frame
    dtype: raw
    default: slm.carriers.PILOTS
    hide: part
-   id: pilot_symbols
    label: Pilot Symbols
    category: Frame
    dtype: raw
    default: slm.carriers.PILOT_SYMBOLS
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
    # Never optional: building the block here makes GRC show why C++ refuses a value.
    optional: >-
        ${ slm.frame_format(candidates, cp_len, occupied_carriers, pilot_carriers,
        pilot_symbols, int(bps_header), int(bps_payload), sync_word1, sync_word2) is None }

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
- ${ 0 <= cp_len <= candidates.fft_len() }
- ${ packet_length_tag_key != '' }
- ${ packet_length_tag_key not in ('frame_length', 'packet_num') }

templates:
    imports: from gnuradio import slm
    make: |-
        slm.ofdm_rx(
            ${candidates},
            cp_len=${cp_len},
            packet_length_tag_key=${packet_length_tag_key},
            occupied_carriers=${occupied_carriers},
            pilot_carriers=${pilot_carriers},
            pilot_symbols=${pilot_symbols},
            bps_header=${bps_header},
            bps_payload=${bps_payload},
            sync_word1=${sync_word1},
            sync_word2=${sync_word2},
            scramble_bits=${scramble_bits},
            debug_log=${debug_log})

documentation: |-
    The receiver for SLM OFDM Transmitter, whose parameters these must match. It finds each \
    symbol's candidate blindly.

    Input:
    Samples at any level.

    Output:
    The bytes of each packet whose checksum holds. The first has tags with the length, and \
    packet_num, frame_length, snr_db and burst_start.

    Parameters:
    Candidates: the name of an SLM Candidate Set variable, or a call such as \
    slm.candidate_set.designed(64, 16). It sets N and U.
    Cyclic Prefix Length: in samples, from 0 to N.
    Length Tag Key: the key of the length tag.
    Header Modulation, Payload Modulation: the constellations.
    Occupied Carriers, Pilot Carriers, Pilot Symbols: as in the OFDM Carrier Allocator. The \
    defaults are those of IEEE 802.11a, and () means no pilots.
    Sync Word 1, Sync Word 2: N values with DC in the middle, or None for words with a low \
    PAPR. The second may be ().
    Scramble Bits: whitens the payload. Without it, repetitive data has high peaks.
    Log Debug Info: writes .dat files into the working folder.

file_format: 1
