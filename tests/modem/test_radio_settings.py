# SPDX-License-Identifier: GPL-3.0-or-later
"""Each setting is read back from the virtual radio, and what it lacks is refused or reported."""

import re
from pathlib import Path

import pytest

from virtual_radio import in_turn, need_usrp, settings

# The flag, the device's habits, the options, the status, and what the message says.
CASES = {
    **{
        f"{flag} {options}": (flag, "", options, 1, f"{options.split()[0]} is")
        for flag in ("--usrp", "--soapy")
        for options in ("--rate 100M", "--freq 10G", "--gain 99", "--antenna dish",
                        "--clock-source moon")
    },
    **{
        f"{flag} {name}": (flag, *case)
        for flag in ("--usrp", "--soapy")
        for name, case in {
            "beyond the mixer": ("", "--lo-offset 40M", 1, "--lo-offset (is|of) 40000000"),
            "locks": ("", "--clock-source external", 0, "^$"),
            "coarse gain": ("", "--gain 22", 0, "--gain is 22, but the .* has 20"),
            "lowest LO": ("", "--freq 71M --lo-offset -4M", 0, "has an offset of -1000000"),
            "narrow filter": ("filter=4e6", "", 0, "filter is 4 MHz wide.* needs 4.2 MHz"),
        }.items()
    },
    "no lock": ("--usrp", "locked=0", "--clock-source external", 1, "does not lock"),
    "B200 folds": ("--usrp", "mixer=8e6", "--rate 16M --lo-offset 4M", 1, "fold the .* to 1280k,"),
    "B200 just fits": ("--usrp", "mixer=8e6", "--rate 16M --lo-offset 1280k", 0, "^$"),
    "B200 fits": ("--usrp", "mixer=8e6", "--rate 16M --lo-offset 1M", 0, "^$"),
    # The bridge from UHD to SoapySDR has one front end, and drops the request for another.
    "other subdev": ("--usrp", "", "--subdev A:B", 0, "--subdev is 'A:B', but the USRP has '0:0'"),
    "bad subdev": ("--usrp", "", "--subdev A:B:C", 1, "--subdev is 'A:B:C'"),
    "all late": ("--usrp", "late=9", "--gap 10", 1, "only 0 bursts left the USRP in time"),
    "Lime": ("--soapy", "like=lime", "--lo-offset 4M", 0, "^$"),
    "small mixer": ("--soapy", "mixer=5e6", "--lo-offset 4M", 0, "^$"),
    "Pluto": ("--soapy", "like=pluto", "--rate 15M", 0, "^$"),
    "narrow Pluto": ("--soapy", "like=pluto,filter=10e6", "--rate 15M", 0, "filter is 10 MHz"),
}


@pytest.fixture(scope="module")
def outcomes(tmp_path_factory):
    """The status, the messages and the device's settings in each case."""
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(tmp_path_factory.mktemp("settings"))
        Path("in").write_bytes(b"Hello")
        results = in_turn(*(
            ["tx", "in", flag, f"{'type=soapy,' * (flag == '--usrp')}driver=slm_virtual,air={n},"
             + habits, *f"--freq 915M --rate 5M --gain 20 --code-rate 1/2 {options}".split()]
            for n, (flag, habits, options, _, _) in enumerate(CASES.values())
        ))
        # A USRP that UHD cannot reach leaves no settings, and its cases are skipped.
        return {name: (*results[n], settings(n) if Path(f"{n}.settings").exists() else {})
                for n, name in enumerate(CASES)}


@pytest.mark.parametrize("name", CASES)
def test_status_and_message(outcomes, name):
    need_usrp(CASES[name][0] == "--usrp")
    (status, message, _), (wanted, pattern) = outcomes[name], CASES[name][3:]
    assert status == wanted and re.search(pattern, message), message
    assert len(message.splitlines()) <= 1 + (name == "all late")


@pytest.mark.parametrize("name, wanted", [
    ("--usrp locks", {"clock": "external"}),
    ("Lime", {"RF": 919e6, "BB": -4e6, "rate": 5e6}),
    ("small mixer", {"RF": 919e6, "BB": 0, "rate": 15e6}),
    ("Pluto", {"bandwidth": 15e6}),
])
def test_what_reaches_the_device(outcomes, name, wanted):
    need_usrp(CASES[name][0] == "--usrp")
    assert outcomes[name][2].items() >= wanted.items()
