id: variable_slm_candidate_set
label: SLM Candidate Set
category: '[SLM]/Selected Mapping'
flags: [show_id, python, cpp]

parameters:
-   id: scheme
    label: Scheme
    dtype: enum
    default: designed
    options: [designed, chained, per_subblock, mj, random, conventional, lim, partial, from_table]
    option_labels: [Designed, Chained, Per Subblock, mj (paper), Random (paper), Conventional, Lim,
        Partial, Table]
-   id: fft_len
    label: FFT Length
    dtype: int
    default: '64'
-   id: num_candidates
    label: Candidates
    dtype: int
    default: '16'
    hide: ${ grc_editor.hide_unless_taken(scheme, 'num_candidates') }
-   id: stages
    label: Stages
    dtype: int
    default: '3'
    hide: ${ grc_editor.hide_unless_taken(scheme, 'stages') }
-   id: sign_stages
    label: Stages
    dtype: int
    default: '5'
    hide: ${ grc_editor.hide_unless_taken(scheme, 'sign_stages') }
-   id: subblock_stages
    label: Stages
    dtype: raw
    default: None
    hide: ${ grc_editor.hide_unless_taken(scheme, 'subblock_stages') }
-   id: seed
    label: Seed
    dtype: int
    default: '0'
    hide: ${ grc_editor.hide_unless_taken(scheme, 'seed') }
-   id: fraction
    label: Fraction Rotated
    dtype: real
    default: '0.5'
    hide: ${ grc_editor.hide_unless_taken(scheme, 'fraction') }
-   id: shifts
    label: Shifts
    dtype: raw
    default: '[[0, 0, 0, 0], [0, 1, 2, 3]]'
    hide: ${ grc_editor.hide_unless_taken(scheme, 'shifts') }
-   id: phases
    label: Phases
    dtype: raw
    default: '[]'
    hide: ${ grc_editor.hide_unless_taken(scheme, 'phases') }
-   id: fixed_carriers
    label: Fixed Carriers
    dtype: raw
    default: ()
    hide: ${ 'part' if str(fixed_carriers) == '()' else 'none' }
# GRC's C++ generator gives every variable one of its own types. So the variable itself is a
# placeholder, and the real one stands beside it.
-   id: value
    label: Placeholder
    dtype: int
    default: '0'
    hide: all

value: ${ grc_editor.make_set(locals()) }

templates:
    imports: |-
        from gnuradio import slm
        from gnuradio.slm import grc_editor
    var_make: |-
        <%! from gnuradio.slm import grc_code %>\
        self.${id} = ${id} = slm.candidate_set.${grc_code.factory_call(context)}

cpp_templates:
    includes: ['#include <gnuradio/slm/candidate_set.h>']
    var_make: |-
        <%! from gnuradio.slm import grc_code %>\
        ${id} = 0;
        slm::candidate_set ${id}_set =
            slm::candidate_set::${grc_code.factory_call(context, cpp=True)};
    link: ['gnuradio::gnuradio-slm']
    packages: [gnuradio-slm]

documentation: |-
    Defines the U candidates, or versions of an OFDM symbol, among which selected mapping (SLM) \
    chooses. Both ends of a link need the same set. Blocks read the set when the flowgraph starts, \
    so a slider cannot change it. Use their Active Candidates parameter for that.

    Input and Output:
    None. This is a variable: enter its ID as the Candidates parameter of the SLM blocks.

    Parameters:
    Scheme: how the candidates are made. Take Chained for a chain of your own, Designed for the \
    modem, and Per Subblock for an FFT of 256 points or more in the modem or an uncoded chain. \
    Only these three are made for blind detection. Table takes your own tables, and the others \
    come from the literature.
    FFT Length: N, from 8 to 65536. It must be a multiple of 2^Stages.
    Candidates: U, from 1 to 1024. Chained takes at most N and at most 256, and Per Subblock at \
    most the length of a subblock. More candidates lower the peaks further and take more \
    computation.
    Stages: the number of final IFFT stages that are computed separately for each candidate. With \
    3, Designed lowers the peaks as much as conventional SLM. For Per Subblock, None makes \
    subblocks of about 64 bins.
    Seed: the seed of the random table.
    Fraction Rotated: the share of the subblocks that the scheme Partial changes.
    Shifts, Phases: your own tables, with one row for each candidate and one column for each \
    subblock. Row 0 must be all zeros. Shifts are in samples. Phases are in radians, and [] means \
    no rotation. With N columns, each carrier has a phase of its own.
    Fixed Carriers: the carriers that no candidate rotates, counted from DC, as one list or as \
    the allocator's Pilot Carriers. Fix the pilots if your own channel estimator needs them \
    before the index is known. The other carriers must then reveal the index, so this suits a \
    large N. Chained and the modem cannot keep carriers fixed.

file_format: 1
