# SPDX-License-Identifier: GPL-3.0-or-later
"""An installation under a private prefix, used from outside the checkout."""

import ast
import inspect
import os
import pydoc
import re
import shutil
import sys
from pathlib import Path

import pytest
import yaml
from gnuradio import slm

from flowgraphs import BUILD, ROOT, command, gr_slm, install

BARE = {name: value for name, value in os.environ.items()
        if name not in ("PYTHONPATH", "GRC_BLOCKS_PATH", "LD_LIBRARY_PATH")}


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """The prefix, and the environment that the installation advised."""
    prefix = tmp_path_factory.mktemp("a prefix")
    advice = install(prefix, env=BARE).stderr
    return prefix, {**BARE, **dict(re.findall(r'export (\w+)="([^$]+)', advice))}


def test_the_command_needs_no_settings(installed):
    assert "byte errors: 0 of" in command(installed[0] / "bin/gr_slm", "demo", env=BARE).stdout


def test_the_advice_makes_import_and_grc_work(installed):
    prefix, environment = installed
    script = "from gnuradio import slm; print(open('/proc/self/maps').read())"
    maps = command(sys.executable, "-c", script, env=environment).stdout
    assert re.search(f"{re.escape(str(prefix))}/.*libgnuradio-slm", maps) and str(BUILD) not in maps
    example = prefix / "share/gnuradio/examples/slm/slm_loopback.grc"
    command("grcc", "-o", ".", example, env={**environment, "HOME": os.getcwd()})
    assert "slm.ofdm_tx(" in Path("slm_loopback.py").read_text()


def test_a_cpp_project_finds_the_module(installed):
    command("cmake", ROOT / "tests/consumer", f"-DCMAKE_PREFIX_PATH={installed[0]}")
    command("cmake", "--build", ".")
    assert command("./loopback", env=BARE).returncode == 0


def test_one_version_everywhere_with_the_minor_one_in_the_soname(installed):
    (version,) = re.findall(r"gr-slm VERSION (\S+)", (ROOT / "CMakeLists.txt").read_text())
    assert slm.__version__ == version == gr_slm("--version").stdout.split()[-1]
    (library,) = installed[0].rglob(f"libgnuradio-slm.so.{version}")
    assert f"libgnuradio-slm.so.{version.rpartition('.')[0]}\0".encode() in library.read_bytes()


def test_uninstall_removes_our_files_and_no_others():
    prefix = Path("a prefix").resolve()
    # The manifest in the build may be that of another test, which runs at the same time.
    paths = re.findall(r"^-- Installing: (.+)", install(prefix, env=BARE).stdout, re.M)
    Path("manifest").write_text("\n".join(path for path in paths if not os.path.isdir(path)))
    writing = {name: value for name, value in BARE.items() if name != "PYTHONDONTWRITEBYTECODE"}
    command(prefix / "bin/gr_slm", "--version", env=writing)
    assert list(prefix.rglob("*.pyc"))
    foreign = prefix / "share/gnuradio/grc/blocks/other.block.yml"
    foreign.touch()
    command("cmake", f"-DMANIFEST={Path.cwd()}/manifest", "-P", ROOT / "cmake/uninstall.cmake")
    assert [path for path in prefix.rglob("*") if not path.is_dir()] == [foreign]
    assert not list(prefix.rglob("*slm*"))


def test_the_type_stub_declares_what_the_bindings_have(installed):
    (path,) = installed[0].rglob("slm_python.pyi")
    assert path.with_name("py.typed").exists()
    declared = {node.name: node for node in ast.parse(path.read_text()).body
                if hasattr(node, "name")}
    for name in {*slm.__all__} & {*vars(slm.slm_python)}:
        bound, node = getattr(slm.slm_python, name), declared[name]
        if inspect.isclass(bound):
            methods = {method.name for method in node.body if isinstance(method, ast.FunctionDef)}
            assert methods >= {key for key in vars(bound) if key[0] != "_"
                               and callable(getattr(bound, key))}
    assert ast.unparse(declared["cancel_peaks"]).startswith(
        "def cancel_peaks(samples: numpy.typing.ArrayLike, level: float, "
        "bandwidth: Optional[float]=None, bands: Iterable[Iterable[float]]=[]) -> numpy."
    )


@pytest.mark.parametrize("block", [slm.ofdm_tx, slm.ofdm_rx])
def test_help_names_the_tables_of_carriers(block):
    text = pydoc.render_doc(block, renderer=pydoc.plaintext)
    assert "pilot_symbols=carriers.PILOT_SYMBOLS" in text
    assert max(map(len, text.splitlines())) < 500


def test_another_pybind11_stops_cmake():
    Path("pybind11Config.cmake").write_text("set(pybind11_VERSION 1.8.0)")
    done = command("cmake", "-S", ROOT, "-B", "out", f"-Dpybind11_DIR={os.getcwd()}", check=False)
    assert done.returncode != 0 and "built with pybind11" in done.stderr


def test_gr_modtool_recognises_the_module():
    out = command(shutil.which("gr_modtool"), "info", "--python-readable", cwd=ROOT).stdout
    assert "'modname': 'slm'" in out and "'version': '310'" in out


def test_manifest_has_the_fields_of_cgran():
    fields = yaml.safe_load((ROOT / "MANIFEST.md").read_text().split("\n---")[0])
    wanted = "title brief tags author copyright_owner license gr_supported_version"
    assert all(fields[name] for name in wanted.split())
