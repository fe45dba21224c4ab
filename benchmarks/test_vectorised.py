"""Read the compiled code: each hot function's arithmetic must be in the widest registers.

The kernels use vector types, so the compilers' loop reports say nothing about them.
"""

import platform
import re
import shutil
import subprocess

import pytest

from invweib import _kernels

REGISTERS = {"baseline": "xmm", "avx2": "ymm", "avx512": "zmm"}
ARITHMETIC = re.compile(r"\sv?(?:add|sub|mul|div|fn?m(?:add|sub)\d+)([ps])d\s.*%([xyz]mm)")


def disassembly(module, build):
    if platform.machine() != "x86_64" or not shutil.which("objdump"):
        pytest.skip("needs objdump on x86-64")
    path = _kernels.load(module, build).__file__
    return subprocess.check_output(["objdump", "-d", "--no-show-raw-insn", path], text=True)


@pytest.mark.parametrize("build", _kernels.supported())
@pytest.mark.parametrize("module", ["family", "elementwise", "likelihood", "binning"])
def test_arithmetic_is_packed(module, build):
    checked = 0
    for function in disassembly(module, build).split("\n\n"):
        found = ARITHMETIC.findall(function)
        if len(found) >= 30:
            assert found.count(("p", REGISTERS[build])) > 0.6 * len(found), function[:120]
            checked += 1
    assert checked


@pytest.mark.parametrize("build", _kernels.supported())
def test_the_twisters_loops_vectorise(build):
    code = disassembly("generators", build)
    for instruction in ("pslld", "psrld", "cvtdq2pd"):
        assert re.search(instruction, code), instruction
