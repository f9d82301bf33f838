# GNU Radio 3.10.12 deprecates its block file for this scrambler, and 3.10.5 lacks the new one.
id: slm_scrambler
label: SLM Scrambler
category: '[SLM]/Selected Mapping'
flags: [python, cpp]

parameters:
-   id: len_tag_key
    label: Length Tag Key
    dtype: string
    default: packet_length

inputs:
-   domain: stream
    dtype: byte

outputs:
-   domain: stream
    dtype: byte

templates:
    imports: from gnuradio import digital
    make: digital.additive_scrambler_bb(0x8A, 0x7F, 7, 0, 8, ${len_tag_key})

cpp_templates:
    includes: ['#include <gnuradio/digital/additive_scrambler_bb.h>']
    declarations: digital::additive_scrambler_bb::sptr ${id};
    make: this->${id} = digital::additive_scrambler_bb::make(0x8A, 0x7F, 7, 0, 8, "${len_tag_key()}");
    link: ['gnuradio::gnuradio-digital']

documentation: |-
    Makes the bytes of each packet look random. Repetitive data has peaks that no candidate of \
    selected mapping (SLM) removes, so put this block before the transmitter's mapper. The same \
    block in the receiver restores the bytes.

    It is GNU Radio's Additive Scrambler with the mask 0x8A, the seed 0x7F, the length 7 and 8 \
    bits per byte, in a form that opens in every version of GNU Radio 3.10.

    Input:
    Packed bytes, with a length tag on the first byte of each packet.

    Output:
    The bytes plus a fixed sequence, modulo 2. The tags pass unchanged.

    Parameters:
    Length Tag Key: the sequence starts again at each tag with this key.

file_format: 1
