id: slm_papr_meter
label: SLM PAPR Meter
category: '[SLM]/Measuring'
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
    hide: part
-   id: silence_db
    label: Silence (dB)
    dtype: raw
    default: None
    hide: ${ 'all' if vector_input else 'part' if silence_db is None else 'none' }

inputs:
-   domain: stream
    dtype: complex
    vlen: ${ fft_len if vector_input else 1 }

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
- >-
    ${ grc_editor.checked(slm.papr_meter, fft_len, oversample, vector_input, report_every, None if
    vector_input else silence_db) }

templates:
    imports: |-
        from gnuradio import slm
        from gnuradio.slm import grc_editor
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
        <%! from gnuradio.slm import grc_code %>\
        this->${id} = slm::papr_meter::make(
            ${fft_len},
            ${oversample},
            ${str(vector_input()).lower()},
            ${report_every},
            ${'std::nullopt' if vector_input() else grc_code.scalar(silence_db)});
    callbacks:
    - 'reset() /* ${reset_on} */'
    link: ['gnuradio::gnuradio-slm']
    packages: [gnuradio-slm]

documentation: |-
    Measures the peak-to-average power ratio (PAPR) and its complementary cumulative distribution \
    function (CCDF). Each window of Symbol Length samples gives one value, which is its peak power \
    divided by its own mean power. Silent windows are left out.

    In a stream, only the bursts are measured, and each burst starts a new window. The meter \
    learns the level of the gaps while it runs, which delays each value by 1024 samples. A signal \
    that is turned down looks like a gap, so enter the variable of any gain slider as Reset On.

    Input:
    Either OFDM symbols without their cyclic prefix, as vectors, or any stream of samples.

    Output:
    The stream output is a copy of the input, and may be left unconnected.
    The message port ccdf sends the CCDF as a protocol data unit (PDU) of 161 floats, which are \
    the shares of the windows whose PAPR exceeds 0, 0.1, ..., 16 dB. To plot it, connect PDU to \
    Tagged Stream, Log10, Stream to Vector, Repeat (with an interpolation of 2) and a QT GUI \
    Vector Sink, as in the example slm_live.

    Parameters:
    Symbol Length: the length of a window, from 8 to 65536 samples.
    Oversampling: peaks are measured at this multiple of the sample rate.
    Input: whether the input is vectors or a stream.
    Report Every: the number of measured windows between two messages. 0 sends no messages.
    Reset On: a variable, such as a slider. The statistics are cleared whenever it changes.
    Silence (dB): whatever lies this far below a stream's highest short-term power counts as a gap. It \
    may be from 3 to 200 dB. None finds the threshold from the levels of the bursts and the gaps.

file_format: 1
