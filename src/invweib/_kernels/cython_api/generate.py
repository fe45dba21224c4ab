"""Write cython_api.pyx: head.pyx, then a body for each declaration in the public .pxd."""

import re
import sys
from pathlib import Path

DECLARATION = re.compile(
    r"^cpdef double (\w+?)_((?:cumulative_|reversed_)?[a-z]+)\(([^)]*)\)", re.MULTILINE
)
BODY = """

cpdef double {model}_{function}({arguments}) noexcept nogil:
    "{model}_{function}({names})\\n--\\n\\n`invweib.{model}.{function}` at one point."
    return call({function}, &{model}, [{parameters}], {point})
"""


def body(model: str, function: str, arguments: str) -> str:
    """Return one function. A kernel takes the shapes, loc and scale."""
    point, *given = re.findall(r"double (\w+)", arguments)
    return BODY.format(
        model=model,
        function=function,
        arguments=arguments,
        names=", ".join([point, *given]),
        parameters=", ".join(given if "scale" in given else [*given, "0", "1"]),
        point=point,
    )


def source(head: str, declarations: str) -> str:
    """Return the whole module."""
    found = DECLARATION.findall(declarations)
    models, functions = (sorted({entry[i] for entry in found}) for i in range(2))
    return "".join(
        [
            head,
            *(f'\ncdef Family {name} = family_of("{name}")' for name in models),
            *(f'\ncdef int {name} = number_of("{name}")' for name in functions),
            *(body(*entry) for entry in found),
        ]
    )


if __name__ == "__main__":
    head, declarations, target = map(Path, sys.argv[1:])
    target.write_text(source(head.read_text(), declarations.read_text()))
