# SPDX-License-Identifier: GPL-3.0-or-later
"""What the block files call while a flowgraph is being edited in GNU Radio Companion (GRC).

A block file can only hold expressions, and GRC does not pass them the block that they belong to.
It also discards the message of an exception in an assertion, and does not tell which parameters a
file has left out. So _running(), and nothing else, finds the block on the call stack. If a later
GRC no longer has it there, a refused value still turns the block red, with GRC's own wording.
"""

import inspect
from typing import Any, Callable, Mapping, Optional

from . import carriers, schemes
from .slm_python import candidate_set

# The value of a modem's carrier parameter that stands for its part of carriers.wifi(N).
FOLLOW_N = "auto"

_DEFAULTS_IN_FILES = {
    "occupied_carriers": "slm.carriers.OCCUPIED",
    "pilot_carriers": "slm.carriers.PILOTS",
    "pilot_symbols": "slm.carriers.PILOT_SYMBOLS",
    "constellation": "digital.constellation_qpsk()",
}


def _running(method: str) -> Optional[Mapping[str, Any]]:
    """The local variables of this method of a GRC block, if the current call comes from it."""
    frame = inspect.currentframe()
    while frame:
        if frame.f_code.co_name == method and getattr(frame.f_locals.get("self"), "is_block", None):
            return frame.f_locals
        frame = frame.f_back
    return None


def checked(make: Callable[..., Any], *arguments: Any, **keywords: Any) -> Any:
    """Returns what `make` builds. While GRC validates a block, a refusal becomes its error."""
    validation = _running("validate")
    if validation is None:
        return make(*arguments, **keywords)
    block = validation["self"]
    try:
        # GRC has already reported a parameter that it could not evaluate, which is the real reason.
        if not all(parameter.is_valid() for parameter in block.params.values()):
            return True
        if "candidates" in block.params:
            _check_set(block.params["candidates"].get_evaluated())
        return make(*arguments, **keywords)
    except (ValueError, TypeError, RuntimeError, OverflowError, MemoryError) as error:
        block.add_error_message(str(error))
        return True  # Anything false would make GRC add "Assertion failed".


def _check_set(candidates: Any) -> None:
    if not isinstance(candidates, candidate_set):
        raise ValueError(
            f"candidates is {candidates!r}; it must be the ID of an SLM Candidate Set, or a call "
            "such as slm.candidate_set.designed(64, 16)"
        )


def face(candidates: Any) -> str:
    """What a block shows of its set."""
    if not isinstance(candidates, candidate_set):
        return "no candidate set"
    scheme = repr(candidates).removeprefix("candidate_set.").partition("(")[0]
    fixed = len(candidates.fixed_carriers())
    size = f"N = {candidates.fft_len()}, U = {candidates.num_candidates()}"
    return f"{scheme}, {size}" + (f", {fixed} fixed" if fixed else "")


def constellation_name(bits: Any) -> str:
    return {1: "BPSK", 2: "QPSK", 3: "8-PSK", 4: "16-QAM", 6: "64-QAM"}.get(bits, "unknown")


def selector(make: Any, active: int, candidates: Any, *arguments: Any, **keywords: Any) -> Any:
    """Builds a block that has the parameter Active Candidates."""
    if not 0 <= active <= candidates.num_candidates():
        raise ValueError(
            f"active is {active}; it must be from 1 to {candidates.num_candidates()}, "
            "or 0 to try all candidates"
        )
    return make(candidates, *arguments, **keywords)


def follows_n(value: Any) -> bool:
    return isinstance(value, str) and value == FOLLOW_N


def modem(make: Any, parameters: Mapping[str, Any]) -> Any:
    """Builds a modem block from its GRC parameters, without writing any debug files."""
    names = set(inspect.signature(make).parameters) - {"candidates", "debug_log"}
    options = {name: parameters[name] for name in names if name in parameters}
    options["bps_header"] = int(options["bps_header"])
    candidates = parameters["candidates"]
    for name in carriers.Layout._fields:
        if follows_n(options[name]):
            options[name] = getattr(carriers.wifi(candidates.fft_len()), name)
    return selector(make, parameters.get("active", 0), candidates, **options)


def keep_saved_defaults() -> None:
    """While GRC loads a block, gives the parameters that its file omits their values in files.

    GRC has one default for both new blocks and omitted parameters. A new modem should follow N, but
    in a file an omitted list means the 64-point one, at any N. Likewise a new detector gets QPSK of
    magnitude 1, but an omitted constellation is GNU Radio's QPSK.
    """
    loading = _running("import_data")
    if loading is not None:
        parameters = loading["self"].params
        for name, code in _DEFAULTS_IN_FILES.items():
            if name in parameters and name not in loading.get("parameters", _DEFAULTS_IN_FILES):
                parameters[name].set_value(code)


def scheme_parameters(scheme: str) -> list[str]:
    """The parameters of SLM Candidate Set that a scheme takes, in the order of its arguments."""
    # A scheme with another default for the stages has its own parameter for them.
    own = {"lim": "sign_stages", "partial": "sign_stages", "per_subblock": "subblock_stages"}
    renamed = {"stages": own.get(scheme, "stages")}
    return ["fft_len", *(renamed.get(name, name) for name in schemes.ARGUMENTS[scheme])]


def hide_unless_taken(scheme: str, name: str) -> str:
    return "none" if name in scheme_parameters(scheme) else "all"


def make_set(parameters: Mapping[str, Any]) -> Any:
    """The value of an SLM Candidate Set variable."""
    scheme = parameters["scheme"]
    arguments = (parameters[name] for name in scheme_parameters(scheme))
    factory = getattr(candidate_set, scheme)
    return checked(lambda: factory(*arguments).with_fixed_carriers(parameters["fixed_carriers"]))
