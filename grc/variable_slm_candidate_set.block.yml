id: variable_slm_candidate_set
label: SLM Candidate Set
category: '[SLM]'
flags: [show_id, python, cpp]

parameters:
-   id: scheme
    label: Scheme
    dtype: enum
    default: designed
    options: [designed, mj, random, conventional, lim, partial, from_table]
    option_labels: [Designed, mj (paper), Random (paper), Conventional, Lim, Partial, Table]
-   id: fft_len
    label: FFT Length
    dtype: int
    default: '64'
-   id: num_candidates
    label: Candidates
    dtype: int
    default: '16'
    hide: ${ 'none' if scheme != 'from_table' else 'all' }
-   id: stages
    label: Stages
    dtype: int
    default: '3'
    hide: ${ 'none' if scheme in ('designed', 'mj', 'random') else 'all' }
-   id: sign_stages
    label: Stages
    dtype: int
    default: '5'
    hide: ${ 'none' if scheme in ('lim', 'partial') else 'all' }
-   id: seed
    label: Seed
    dtype: int
    default: '0'
    hide: ${ 'all' if scheme in ('designed', 'mj', 'from_table') else 'none' }
-   id: fraction
    label: Fraction Turned
    dtype: real
    default: '0.5'
    hide: ${ 'none' if scheme == 'partial' else 'all' }
-   id: shifts
    label: Shifts
    dtype: raw
    default: '[[0, 0, 0, 0], [0, 1, 2, 3]]'
    hide: ${ 'none' if scheme == 'from_table' else 'all' }
-   id: phases
    label: Phases
    dtype: raw
    default: '[]'
    hide: ${ 'none' if scheme == 'from_table' else 'all' }
# GRC's C++ generator gives every variable one of its own types. So the variable itself is a
# placeholder, and the real one stands beside it.
-   id: value
    label: Placeholder
    dtype: int
    default: '0'
    hide: all

value: >-
    ${ getattr(slm.candidate_set, scheme)(fft_len, *{
    'designed': (num_candidates, stages),
    'mj': (num_candidates, stages),
    'random': (num_candidates, stages, seed),
    'conventional': (num_candidates, seed),
    'lim': (num_candidates, sign_stages, seed),
    'partial': (num_candidates, sign_stages, seed, fraction),
    'from_table': (shifts, phases)}[scheme]) }

asserts:
- ${ 8 <= fft_len <= 65536 }

templates:
    imports: from gnuradio import slm
    var_make: |-
        <%! from gnuradio.slm import grc_code %>\
        self.${id} = ${id} = slm.candidate_set.${scheme}(${grc_code.factory_arguments(context)})

cpp_templates:
    includes: ['#include <gnuradio/slm/candidate_set.h>']
    var_make: |-
        <%! from gnuradio.slm import grc_code %>\
        ${id} = 0;
        slm::candidate_set ${id}_set =
            slm::candidate_set::${scheme}(${grc_code.factory_arguments(context, cpp=True)});
    link: ['gnuradio::gnuradio-slm']
    packages: [gnuradio-slm]

documentation: |-
    The U versions of an OFDM symbol among which selected mapping chooses. Both ends of a link \
    need the same set. Blocks take it when the flowgraph starts, so a slider cannot change it; \
    use their Active Candidates for that.

    Input and Output:
    None. This is a variable: put its ID into the Candidates parameter of the SLM blocks.

    Parameters:
    Scheme: Designed is the one to use, and the one made for blind detection. The others are \
    from the literature.
    FFT Length: N, from 8 to 65536 and a multiple of 2^Stages.
    Candidates: U, from 1 to 1024.
    Stages: the IFFT stages that each candidate needs for itself. 3 is as good as conventional \
    SLM.
    Seed: of the random table.
    Fraction Turned: the share of the subblocks that Partial changes.
    Shifts, Phases: your own tables, with one row a candidate and one column a subblock. Row 0 \
    is all zeros; phases are in radians and may be [].

file_format: 1
