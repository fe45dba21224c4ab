"""Python and the kernels give things the same numbers."""

import re
from pathlib import Path

import pytest

from invweib._kernels import codes

KERNELS = Path(__file__).parents[2] / "src" / "invweib" / "_kernels"


@pytest.mark.parametrize(
    "enum", ["Exponent", "Form", "Role", "Kind", "Needs", "Status", "Property"]
)
def test_the_enums_match(enum):
    source = "\n".join(path.read_text() for path in KERNELS.rglob("*.p[xy][dx]"))
    head = rf"(?:cdef enum {enum}|ctypedef int {enum}\ncdef enum)"
    (body,) = re.findall(rf"^{head}:.*\n((?:    .*\n)+)", source, re.M)
    found, number = {}, -1
    for name, value in re.findall(r"^    ([A-Z_]+)(?: = (\d+))?", body, re.M):
        found[name] = number = int(value) if value else number + 1
    assert found == {member.name: member.value for member in getattr(codes, enum)}
