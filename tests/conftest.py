# SPDX-License-Identifier: GPL-3.0-or-later
import inspect
import os

import pytest
from gnuradio import gr

from flowgraphs import ROOT


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    """GRC keeps a cache there."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("HOME", str(tmp_path_factory.mktemp("home")))
        patch.setenv("GRC_BLOCKS_PATH", str(ROOT / "grc"))
        yield os.environ["HOME"]


@pytest.fixture(scope="module")
def platform(home):
    from gnuradio.grc.core.platform import Platform  # Most tests can spare its loading time.

    version = gr.major_version(), gr.api_version(), gr.minor_version()
    # The GRC of conda-forge also asks where it is installed.
    asks = "install_prefix" in inspect.signature(Platform.Config).parameters
    extra = {"install_prefix": gr.prefix()} if asks else {}
    made = Platform(prefs=gr.prefs(), version=gr.version(), version_parts=version, **extra)
    made.build_library()
    return made
