"""Read the compiled code: each hot function's arithmetic must be in the widest registers.

The kernels use vector types, so the compilers' loop reports say nothing about them.
"""

import os
import platform
import re
import shutil
import subprocess

import pytest

from invweib import _kernels

OBJDUMP, IS_ARM = os.environ.get("OBJDUMP", "objdump"), platform.machine() == "aarch64"
# An instruction's name, and what shows its width.
X86 = re.compile(r"\sv?(add|sub|mul|div|fn?m(?:add|sub))\d*([ps]d\s).*%([xyz]mm)")
ARM = re.compile(r"\sf(add|sub|mul|div|ml[as]|n?madd|n?msub)\s+([dv])\d+(\.2d|)")
PACKED = {"baseline": "xmm", "avx2": "ymm", "avx512": "zmm"}


def disassembly(module, build):
    if not (IS_ARM or platform.machine() == "x86_64") or not shutil.which(OBJDUMP):
        pytest.skip("needs objdump, on x86-64 or aarch64")
    path = _kernels.load(module, build).__file__
    return subprocess.check_output([OBJDUMP, "-d", "--no-show-raw-insn", path], text=True)


@pytest.mark.parametrize("build", _kernels.supported())
@pytest.mark.parametrize("module", ["family", "elementwise", "likelihood", "binning"])
def test_arithmetic_is_packed(module, build):
    hot = []
    for function in disassembly(module, build).split("\n\n"):
        found = (ARM if IS_ARM else X86).findall(function)
        width = ("v", ".2d") if IS_ARM else ("pd ", PACKED[build])
        packed = [name for name, *rest in found if tuple(rest) == width]
        if len(found) >= 30:
            assert len(packed) > 0.6 * len(found), function[:120]
            hot += packed
    assert hot
    fused = sum(name.startswith(("f", "ml")) for name in hot)
    print(f"{module}, {build}: {len(hot)} packed operations, of which {fused} are fused")
    if IS_ARM or build != "baseline":
        assert fused > 0.15 * len(hot)


@pytest.mark.parametrize("build", _kernels.supported())
def test_the_twisters_loops_vectorise(build):
    code = disassembly("generators", build)
    on_arm = (r"shl\s+v\d+\.4s", r"ushr\s+v\d+\.4s", r"cvtf\s+v\d+\.2d")
    for instruction in on_arm if IS_ARM else ("pslld", "psrld", "cvtdq2pd"):
        assert re.search(instruction, code), instruction
