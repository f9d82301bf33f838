id: slm_papr_meter
label: SLM PAPR Meter
category: '[SLM]'
flags: [python, cpp]

parameters:
-   id: fft_len
    label: Symbol Length
    dtype: int
    default: '64'
-   id: oversample
    label: Oversampling
    dtype: int
    default: '4'
    options: [1, 2, 4, 8]
-   id: vector_input
    label: Input
    dtype: bool
    default: 'True'
    options: ['True', 'False']
    option_labels: [Vectors, Stream]
-   id: report_every
    label: Report Every
    dtype: int
    default: '1000'
    hide: part
-   id: reset_on
    label: Reset On
    dtype: raw
    default: ''
    hide: ${ 'part' if reset_on is None else 'none' }
-   id: silence_db
    label: Silence (dB)
    dtype: raw
    default: None
    hide: ${ 'all' if vector_input else 'part' }

inputs:
-   domain: stream
    dtype: complex
    vlen: ${ fft_len if vector_input else 1 }
    # Never optional: building the block here makes GRC show why C++ refuses a value.
    optional: >-
        ${ slm.papr_meter(fft_len, oversample, vector_input, report_every,
        None if vector_input else silence_db) is None }

outputs:
-   domain: stream
    dtype: complex
    vlen: ${ fft_len if vector_input else 1 }
    optional: true
-   domain: message
    id: ccdf
    optional: true
    hide: ${ report_every == 0 }

asserts:
- ${ oversample in (1, 2, 4, 8) }
- ${ 8 <= fft_len <= 65536 }
- ${ report_every >= 0 }

templates:
    imports: from gnuradio import slm
    make: |-
        slm.papr_meter(
            fft_len=${fft_len},
            oversample=${oversample},
            vector_input=${vector_input},
            report_every=${report_every},
            silence_db=${'None' if vector_input() else silence_db})
    callbacks:
    - 'reset()  # ${reset_on}'

cpp_templates:
    includes: ['#include <gnuradio/slm/papr_meter.h>']
    declarations: slm::papr_meter::sptr ${id};
    make: |-
        this->${id} = slm::papr_meter::make(
            ${fft_len},
            ${oversample},
            ${str(vector_input()).lower()},
            ${report_every},
            ${'std::nullopt' if vector_input() or silence_db() is None else silence_db});
    callbacks:
    - 'reset() /* ${reset_on} */'
    link: ['gnuradio::gnuradio-slm']
    packages: [gnuradio-slm]

documentation: |-
    Measures PAPR and its CCDF. Each Symbol Length samples give one value: their peak power \
    over their own mean power. Silent ones are left out.

    In a stream, only bursts are measured, and each starts a new window. The meter learns the \
    level of the gaps as it goes, so a value comes 1024 samples late. A signal that is turned \
    down looks like a gap, so put a gain slider's variable into Reset On.

    Input:
    OFDM symbols with no prefix as vectors, or any stream of samples.

    Output:
    The input, unchanged; it may stay unconnected.
    The port ccdf sends a PDU of 161 floats: the share of values above 0, 0.1, ..., 16 dB. To \
    see it live, connect PDU to Tagged Stream, Log10, Stream to Vector, Repeat (twice) and a \
    QT GUI Vector Sink, as the example slm_live does.

    Parameters:
    Symbol Length: from 8 to 65536 samples.
    Oversampling: peaks are sought at this many times the sample rate.
    Report Every: a message follows this many values; 0 for none.
    Reset On: a variable, such as a slider, whose every change empties the statistics.
    Silence (dB): a stream's silence lies this far below its strongest stretch, from 3 to 200. \
    None finds the threshold from the levels of the bursts and the gaps.

file_format: 1
