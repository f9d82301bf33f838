id: slm_predistorter
label: Predistorter
category: '[SLM]/Unchanged Receiver'
flags: [python, cpp]

parameters:
-   id: table
    label: Table
    dtype: file_open
    default: ''
-   id: full_scale_db
    label: Full Scale (dB)
    dtype: real
    default: '0'
-   id: interpolation
    label: Interpolation
    dtype: int
    default: '1'
-   id: len_tag_key
    label: Length Tag Key
    dtype: string
    default: packet_length

inputs:
-   domain: stream
    dtype: complex

outputs:
-   domain: stream
    dtype: complex

asserts:
- ${ grc_editor.checked(grc_amplifier.predistorter, table, full_scale_db, interpolation) }

templates:
    imports: from gnuradio.slm import grc_amplifier, grc_editor
    make: |-
        grc_amplifier.predistorter(
            ${table}, ${full_scale_db}, interpolation=${interpolation}, len_tag_key=${len_tag_key})

cpp_templates:
    includes: ['#include <gnuradio/slm/predistorter.h>']
    declarations: slm::predistorter::sptr ${id};
    make: |-
        <%! from gnuradio.slm import grc_amplifier, grc_code %>\
        this->${id} = slm::predistorter::make(
        % for column in grc_amplifier.columns(table(), full_scale_db()):
            ${grc_code.table(column)},
        % endfor
            ${grc_code.scalar(full_scale_db)},
            ${grc_code.scalar(interpolation)},
            "${len_tag_key()}");
    link: ['gnuradio::gnuradio-slm']
    packages: [gnuradio-slm]

documentation: |-
    Undoes an amplifier's compression and phase shift in advance, from a table of its AM/AM and \
    AM/PM curves. It goes last before the radio, and has no memory. The command \
    "gr_slm amplifier" measures the table, and "gr_slm ber --amplifier" finds the best drive.

    Input:
    A stream of samples. Magnitude 1 asks for the highest output that the amplifier reaches \
    within full scale and the table. Higher inputs are limited, and NaN and Inf count as zero.

    Output:
    Interpolation times as many samples, of magnitude 1 at most. Length tags are scaled, tx_eob \
    stays on the last sample, and other tags stay at their time. With interpolation, the block \
    holds back up to 64 samples until a burst or the stream ends.

    Parameters:
    Table: a CSV file of input and output in dB or dBm, and optionally the phase in degrees. It \
    holds for one gain, frequency and temperature. With no file, the block only interpolates \
    and limits. A C++ flowgraph gets the table's values when it is generated.
    Full Scale (dB): the table's input for a sample of magnitude 1. It is 0 for a table from \
    "gr_slm amplifier". For a table in dBm, it is the power that reaches the amplifier when the \
    radio sends a tone of magnitude 1.
    Interpolation: from 1 to 16. The correction is several times as wide as the signal, so \
    choose 4 for a signal that fills its sample rate, and run the radio at four times that rate.
    Length Tag Key: the key of a tag that gives the length of each burst, so that a burst comes \
    out whole without waiting for the next. A tx_eob tag also ends a burst.

file_format: 1
