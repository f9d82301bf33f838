id: slm_peak_canceller
label: Peak Canceller
category: '[SLM]/Unchanged Receiver'
flags: [python, cpp]

parameters:
-   id: level
    label: Level
    dtype: real
    default: '1.0'
-   id: bandwidth
    label: Occupied Bandwidth
    dtype: real
    default: '53 / 64'
    hide: ${ 'all' if len(bands) else 'none' }
-   id: len_tag_key
    label: Length Tag Key
    dtype: string
    default: ''
    hide: ${ 'none' if len_tag_key else 'part' }
-   id: bands
    label: Bands
    dtype: raw
    default: '[]'
    hide: ${ 'none' if len(bands) else 'part' }

inputs:
-   domain: stream
    dtype: complex

outputs:
-   domain: stream
    dtype: complex

asserts:
- ${ grc_editor.checked(slm.peak_canceller, level, bandwidth, bands=bands) }

templates:
    imports: |-
        from gnuradio import slm
        from gnuradio.slm import grc_editor
    make: slm.peak_canceller(${level}, ${bandwidth}, len_tag_key=${len_tag_key}, bands=${bands})
    callbacks:
    - set_level(${level})
    - 'reset_statistics()  # ${level}'

cpp_templates:
    includes: ['#include <gnuradio/slm/peak_canceller.h>']
    declarations: slm::peak_canceller::sptr ${id};
    make: |-
        <%! from gnuradio.slm import grc_code %>\
        this->${id} = slm::peak_canceller::make(
            ${grc_code.scalar(level)},
            ${grc_code.scalar(bandwidth)},
            "${len_tag_key()}",
            ${grc_code.table(bands())});
    callbacks:
    - set_level(${level})
    - 'reset_statistics() /* ${level} */'
    link: ['gnuradio::gnuradio-slm']
    packages: [gnuradio-slm]

documentation: |-
    Crest-factor reduction for any complex signal. It interpolates the signal four times, and \
    subtracts a short pulse at each peak above Level. That adds some distortion in and just \
    around the signal's band, or only inside Bands. The receiver needs no change.

    Input:
    A stream of samples. Without Bands, the signal must be centred on 0 Hz.

    Output:
    The same samples with their peaks lowered. Length, alignment and tags stay as they are. \
    The block holds back about a thousand samples, and several thousand with Bands, until a \
    burst or the stream ends.

    Parameters:
    Level: the highest magnitude to let through (not in dB). It can be changed while running. \
    For plain OFDM, a level of twice the root-mean-square magnitude adds an error vector \
    magnitude (EVM) of about -24 dB.
    Occupied Bandwidth: the share of the sample rate that the signal occupies, such as 53 / 64 \
    for IEEE 802.11a.
    Length Tag Key: the key of a tag that gives the length of each burst, so that a burst comes \
    out whole without waiting for the next. A tx_eob tag also ends a burst.
    Bands: (low, high) pairs as shares of the sample rate, from -0.5 to 0.5, such as \
    [(-0.3, -0.15), (0.05, 0.2)]. If given, they take the place of Occupied Bandwidth, and the \
    distortion stays inside them. Use them for several carriers, or to meet a spectrum mask.

    A Function Probe can read evm_db and peaks: the EVM added and the number of peaks cancelled \
    since Level last changed.

file_format: 1
