id: slm_ofdm_tx
label: SLM OFDM Transmitter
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
    hide: ${ 'part' if code_rate else 'none' }
-   id: bps_payload
    label: Payload Modulation
    dtype: int
    default: '1'
    options: ['1', '2', '3', '4', '6']
    option_labels: [BPSK, QPSK, 8-PSK, 16-QAM, 64-QAM]
    hide: part
# This only names the constellation on the block's face, also when a variable holds its bits.
-   id: modulation
    label: ${ grc_editor.constellation_name(bps_payload) }
    category: Advanced
    dtype: enum
    options: [shown]
    option_labels: [payload]
-   id: code_rate
    label: Code Rate
    dtype: raw
    default: None
    options: [None, "'1/2'", "'2/3'", "'3/4'"]
    option_labels: [Uncoded (format 1), 1/2, 2/3, 3/4]
-   id: evm_db
    label: EVM Budget (dB)
    dtype: raw
    default: None
    hide: ${ 'part' if evm_db is None else 'none' }
-   id: lead
    label: Lead Length
    dtype: int
    default: '0'
    hide: ${ 'none' if lead else 'part' }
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
-   id: passes
    label: Search Passes
    dtype: int
    default: '2'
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
    dtype: byte
    # The port is never hidden. GRC evaluates this while it loads a saved block, before the imports.
    hide: ${ bool(__import__('gnuradio.slm.grc_editor').slm.grc_editor.keep_saved_defaults()) }

outputs:
-   domain: stream
    dtype: complex

asserts:
- ${ grc_editor.checked(grc_editor.modem, slm.ofdm_tx, locals()) }

templates:
    imports: |-
        from gnuradio import slm
        from gnuradio.slm import grc_editor
    make: |-
        <%! from gnuradio.slm import grc_code %>\
        slm.ofdm_tx(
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
            rolloff=${rolloff},
            backoff_db=${backoff_db},
            oversample=${oversample},
            debug_log=${debug_log},
            code_rate=${code_rate},
            tail=${tail},
            evm_db=${evm_db},
            passes=${passes},
            lead=${lead})
        % if str(active) != '0':
        self.${id}.${grc_code.set_active(context)}
        % endif
    callbacks:
    - <%! from gnuradio.slm import grc_code %>${grc_code.set_active(context)}
    - set_mode(${bps_payload}, ${code_rate})

cpp_templates:
    includes: ['#include <gnuradio/slm/ofdm_tx.h>']
    declarations: slm::ofdm_tx::sptr ${id};
    make: |-
        <%! from gnuradio.slm import grc_code %>\
        ${grc_code.modem(context, 'ofdm_tx', 'code_rate', 'tail', 'evm_db', 'backoff_db',
            'rolloff', 'oversample', 'passes', 'lead')}
        % if str(active) != '0':
        this->${id}->${grc_code.set_active(context, cpp=True)};
        % endif
    callbacks:
    - <%! from gnuradio.slm import grc_code %>${grc_code.set_active(context, cpp=True)}
    - <%! from gnuradio.slm import grc_code %>set_mode(${bps_payload}, ${grc_code.scalar(code_rate)})
    link: ['gnuradio::gnuradio-slm']
    packages: [gnuradio-slm]

documentation: |-
    An OFDM packet transmitter that lowers its peak-to-average power ratio (PAPR) by selected \
    mapping (SLM). Only SLM OFDM Receiver can receive it. To add SLM to a stock OFDM chain \
    instead, use SLM Modulator in its transmitter and SLM Equalizer in its receiver.

    The mean power is Back-off below full scale, far below that of the stock OFDM Transmitter. \
    When you replace that block, its scaling must go, but that alone can drive the amplifier \
    harder, by 7 dB or more with peak cancellation. So first set Back-off to your old mean power \
    below full scale, and then lower it in steps while you watch the spectrum.

    Input:
    Bytes, with a length tag on the first byte of each packet. A packet has 1 to 4000 bytes.

    Output:
    One burst for each packet, with its length in samples under the same tag key. Give that key to \
    a USRP Sink as its "TSB tag name". No sample exceeds magnitude 1.

    Parameters:
    Candidates: the ID of an SLM Candidate Set variable, or a call such as \
    slm.candidate_set.designed(64, 16). It sets the FFT length N and the number of candidates U, \
    and must be the same at both ends of a link.
    Cyclic Prefix Length: the length of the prefix in samples, from 0 to N.
    Length Tag Key: the key of the tag that holds the length of each packet and burst.
    Header Modulation (format 1): the constellation of an uncoded header. Format 2 has a fixed \
    header.
    Payload Modulation: the constellation of the payload. Choose one, or enter a variable that \
    holds the bits per carrier (1, 2, 3, 4 or 6). It can be changed while running, from the next \
    packet on. In format 1 the receiver must be set to the same constellation.
    Code Rate: 1/2, 2/3 or 3/4 sends the coded format 2, which needs a far lower signal-to-noise \
    ratio and tells the receiver its modulation and rate. Uncoded sends format 1. Choose one, or \
    enter a variable that holds "1/2", "2/3", "3/4" or None. It can be changed while running, from \
    the next packet on.
    EVM Budget (dB): the error vector magnitude (EVM) that peak cancellation may add, \
    from -60 to -8 dB. It lowers the peaks further, which allows a smaller back-off. 'auto', with \
    its quotes, chooses the value that gives the most range in each mode. None turns peak \
    cancellation off.
    Lead Length: the number of zeros before each burst, for a radio that mutes the start of a \
    burst while it switches on. They count in the length tag, and a tx_time tag marks the first.
    Tail Length: the number of zeros after each burst, which keep a radio from cutting off its \
    end. None means no tail in format 1, and enough for any USRP in format 2.
    Back-off (dB): the mean power below full scale. None chooses the level at which fewer than 1 \
    symbol in 1000 is limited.
    Rolloff Length: the length in samples of the raised-cosine transition between symbols. Ideally \
    it is at most half of the cyclic prefix.
    Oversampling: the factor J. Peaks are measured at J times the sample rate, and 4 is enough to \
    find those that the amplifier sees.
    Search Passes: how often the search of a set with a shift for each subblock visits each \
    subblock. More passes find slightly lower peaks and take longer. Other sets ignore it.
    Active Candidates: the number of candidates to try, at an unchanged level. 0 tries all of \
    them. It can be changed while running.
    Occupied Carriers, Pilot Carriers, Pilot Symbols: lists like those of the OFDM Carrier \
    Allocator. The default, 'auto', is the layout of IEEE 802.11a widened to N, so it fills the \
    same share of the band at any FFT length. Enter () as Pilot Carriers for no pilots.
    Sync Word 1, Sync Word 2: the preamble of format 1, as N values with DC in the middle. None \
    gives words with a low PAPR, and () leaves out the second word.
    Scramble Bits: whether format 1 whitens its payload. Without whitening, repetitive data has \
    high peaks. Format 2 is always whitened.
    Log Debug Info: whether to write intermediate signals to .dat files in the working directory.

file_format: 1
