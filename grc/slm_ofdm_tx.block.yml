id: slm_ofdm_tx
label: SLM OFDM Transmitter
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
-   id: code_rate
    label: Code Rate
    dtype: raw
    default: None
    options: [None, "'1/2'", "'2/3'", "'3/4'"]
    option_labels: [Uncoded (format 1), 1/2, 2/3, 3/4]
-   id: evm_db
    label: Peak Cancellation EVM (dB)
    dtype: raw
    default: None
    hide: ${ 'part' if evm_db is None else 'none' }
-   id: tail
    label: Tail Length
    dtype: raw
    default: None
    hide: ${ 'part' if tail is None else 'none' }
-   id: backoff_db
    label: Back-off (dB)
    dtype: raw
    default: None
    hide: ${ 'part' if backoff_db is None else 'none' }
-   id: rolloff
    label: Rolloff Length
    dtype: int
    default: '0'
    hide: ${ 'none' if rolloff else 'part' }
-   id: oversample
    label: Oversampling
    dtype: int
    default: '4'
    options: [1, 2, 4, 8]
    hide: part
-   id: active
    label: Active Candidates
    dtype: int
    default: '0'
    hide: ${ 'none' if active else 'part' }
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
    dtype: byte
    # Never optional: building the block here makes GRC show why C++ refuses a value.
    optional: >-
        ${ slm.frame_format(candidates, cp_len, occupied_carriers, pilot_carriers,
        pilot_symbols, int(bps_header), int(bps_payload), sync_word1, sync_word2,
        code_rate=code_rate) is None }

outputs:
-   domain: stream
    dtype: complex

asserts:
- ${ 0 <= cp_len <= candidates.fft_len() }
- ${ packet_length_tag_key != '' }
- ${ oversample in (1, 2, 4, 8) }
- ${ 0 <= rolloff <= cp_len }
- ${ backoff_db is None or 0 <= backoff_db <= 100 }
- ${ tail is None or tail >= 0 }
- ${ 0 <= active <= candidates.num_candidates() }

templates:
    imports: from gnuradio import slm
    make: |-
        slm.ofdm_tx(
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
            rolloff=${rolloff},
            backoff_db=${backoff_db},
            oversample=${oversample},
            debug_log=${debug_log},
            code_rate=${code_rate},
            tail=${tail},
            evm_db=${evm_db})
        % if str(active) != '0':
        self.${id}.set_active_candidates(${active} or ${candidates().num_candidates()})
        % endif
    callbacks:
    - set_active_candidates(${active} or ${candidates().num_candidates()})

documentation: |-
    An OFDM packet transmitter with a low PAPR. Only SLM OFDM Receiver receives it.

    Input:
    Bytes, with a length tag on the first of each packet of 1 to 4000.

    Output:
    One burst a packet, with its length in samples under the same key: give that key to a USRP \
    Sink as its TSB tag name. No sample exceeds magnitude 1.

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
    Back-off: the mean power below full scale. None picks the level at which under 1 symbol in \
    1000 is limited.
    Rolloff Length: the samples of raised-cosine edge between symbols; best at most half the \
    prefix.
    Active Candidates: try only this many, at the same level; 0 tries all. It may change while \
    running.
    Oversampling: J. Peaks are judged at J times the sample rate; 4 sees what the amplifier \
    sees.

file_format: 1
