id: slm_frame_precoder
label: Frame Precoder
category: '[SLM]/Unchanged Receiver'
flags: [python, cpp]

parameters:
-   id: settings
    label: Settings
    dtype: enum
    default: custom
    options: [custom, ieee802_11]
    option_labels: [Custom, IEEE 802.11a/g/p]
    option_attributes:
        fft_len: ['', '64']
        cp_len: ['', '16']
        rolloff: ['', '2']
        max_phase: ['', '0.7853981633974483']
        fixed_carriers: ['', '-21, -7, 7, 21']
-   id: fft_len
    label: FFT Length
    dtype: int
    default: '64'
    hide: ${ 'none' if settings == 'custom' else 'all' }
-   id: cp_len
    label: Cyclic Prefix Length
    dtype: int
    default: '16'
    hide: ${ 'none' if settings == 'custom' else 'all' }
-   id: len_tag_key
    label: Length Tag Key
    dtype: string
    default: packet_length
-   id: rolloff
    label: Rolloff
    dtype: int
    default: '0'
    hide: ${ 'none' if settings == 'custom' else 'all' }
-   id: level
    label: Level
    dtype: raw
    default: None
-   id: max_phase
    label: Maximum Phase
    dtype: raw
    default: None
    hide: ${ 'all' if settings != 'custom' else 'part' if max_phase is None else 'none' }
-   id: fixed_carriers
    label: Fixed Carriers
    dtype: raw
    default: '[]'
    hide: ${ 'all' if settings != 'custom' else 'none' if len(fixed_carriers) else 'part' }
-   id: iterations
    label: Iterations
    dtype: int
    default: '16'
    hide: part
-   id: nthreads
    label: Threads
    dtype: int
    default: '1'
    hide: part

inputs:
-   domain: stream
    dtype: complex

outputs:
-   domain: stream
    dtype: complex

asserts:
- >-
    ${ grc_editor.checked(slm.frame_precoder, len_tag_key=len_tag_key, level=level,
    iterations=iterations, nthreads=nthreads, **(dict(fft_len=fft_len, cp_len=cp_len,
    rolloff=rolloff, max_phase=max_phase, fixed_carriers=fixed_carriers) if settings == 'custom'
    else dict(fft_len=int(settings.fft_len), cp_len=int(settings.cp_len)))) }

templates:
    imports: |-
        from gnuradio import slm
        from gnuradio.slm import grc_editor
    make: |-
        slm.frame_precoder(
            ${settings.fft_len or fft_len},
            ${settings.cp_len or cp_len},
            len_tag_key=${len_tag_key},
            rolloff=${settings.rolloff or rolloff},
            level=${level},
            max_phase=${settings.max_phase or max_phase},
            fixed_carriers=${'[%s]' % settings.fixed_carriers if settings.fixed_carriers else fixed_carriers},
            iterations=${iterations},
            nthreads=${nthreads})
    callbacks:
    - set_level(${level})

cpp_templates:
    includes: ['#include <gnuradio/slm/frame_precoder.h>']
    declarations: slm::frame_precoder::sptr ${id};
    make: |-
        <%! from gnuradio.slm import grc_code %>\
        this->${id} = slm::frame_precoder::make(
            ${settings.fft_len or grc_code.scalar(fft_len)},
            ${settings.cp_len or grc_code.scalar(cp_len)},
            "${len_tag_key()}",
            ${settings.rolloff or grc_code.scalar(rolloff)},
            ${grc_code.scalar(level)},
            ${settings.max_phase or grc_code.scalar(max_phase)},
            ${'{%s}' % settings.fixed_carriers if settings.fixed_carriers else grc_code.table(fixed_carriers())},
            ${grc_code.scalar(iterations)},
            ${grc_code.scalar(nthreads)});
    callbacks:
    - set_level(${level})
    link: ['gnuradio::gnuradio-slm']
    packages: [gnuradio-slm]

documentation: |-
    Lowers the peaks of OFDM frames for a receiver that stays as it is. It rotates each carrier by \
    one phase for a whole frame, which adds no distortion, and the receiver takes the rotation for \
    a part of the channel. So each frame must carry its own channel reference, such as sync words \
    on every carrier, and the receiver must not smooth its estimate across carriers. The block \
    cannot check either.

    Input:
    The output of a cyclic prefixer or of the stock OFDM Transmitter, with a length tag on each \
    frame. Any filter or resampler comes after this block.

    Output:
    As many samples, with the same tags. A frame comes out as soon as it is whole. Samples outside \
    frames, and frames that lack the stated prefixes, go out unrotated with one warning.

    Parameters:
    Settings: IEEE 802.11a/g/p stands for an FFT length of 64, a prefix of 16, a rolloff of 2, a \
    maximum phase of pi / 4, and the pilots -21, -7, 7 and 21 as fixed carriers. That suits \
    gr-ieee802-11, whose length tag is packet_len, with its LS or LMS equalizer. Its STA and Comb \
    equalizers fail. The block alters the standard's preamble, and no Wi-Fi chip has been tried.
    FFT Length, Cyclic Prefix Length, Length Tag Key and Rolloff: those of the cyclic prefixer.
    Level: the magnitude (not in dB) to which each frame's peak is scaled, or None to keep the \
    scale. 0.95 leaves a radio's own filters room below full scale. It can be changed while running.
    Maximum Phase: the largest rotation in radians, or None for any.
    Fixed Carriers: the carriers that are not rotated, counted from DC.
    Iterations: more of them take longer and give lower peaks.
    Threads: the number of frames that are worked on at once. The output stays the same.

file_format: 1
