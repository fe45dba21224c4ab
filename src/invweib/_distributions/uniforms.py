"""Use a generator's uniforms on several threads, in the order of its one stream."""

import threading
from collections.abc import Callable
from typing import Any

import numpy as np

from .._core.threads import CHUNK, get_threads, map_chunks
from .._core.types import Array
from .._kernels import generators

Transform = Callable[[Array, Array], None]

_CHUNKS_A_ROUND = 4  # for each thread: worth waking it for, and still in the cache


def _from_any(generator: Any, out: Array, transform: Transform) -> None:
    """Draw on the calling thread, which may be holding the generator's lock."""

    def fill_round(part: Array) -> None:
        uniforms = generator.random(part.size)
        map_chunks(lambda start, stop: transform(uniforms[start:stop], part[start:stop]), part.size)

    step = CHUNK if out.size <= CHUNK else CHUNK * _CHUNKS_A_ROUND * get_threads()
    for first in range(0, out.size, step):
        fill_round(out[first : first + step])


def _from_twister(bits: Any, out: Array, transform: Transform) -> None:
    """Transform one chunk while the next is drawn."""
    turn = threading.Lock()
    filled = 0

    def fill_chunk(start: int, stop: int) -> None:
        nonlocal filled
        with turn:
            part = out[filled : filled + stop - start]
            filled += part.size
            generators.fill_mt19937(state["state"], part)
        transform(part, part)

    with bits.lock:
        state = bits.state
        try:
            map_chunks(fill_chunk, out.size)
        finally:
            bits.state = state


def _from_pcg(bits: Any, out: Array, transform: Transform) -> None:
    """Give each chunk a copy of the generator, moved on to that chunk's place in the stream."""
    with bits.lock:
        state = bits.state
        bits.advance(out.size)
        bits.state = state | {"state": bits.state["state"]}  # keeps a half-used 32-bit draw
    local = threading.local()

    def fill_chunk(start: int, stop: int) -> None:
        if not hasattr(local, "bits"):
            local.bits = np.random.PCG64(0)
        local.bits.state = state
        part = out[start:stop]
        generators.fill_pcg64(local.bits.advance(start).state["state"], part)
        transform(part, part)

    map_chunks(fill_chunk, out.size)


def transform_uniforms(generator: Any, out: Array, transform: Transform) -> None:
    """Call ``transform(uniforms, part)`` over the parts of `out`, as if drawing all at once."""
    # A subclass may draw in a way of its own, so only NumPy's two classes are looked into.
    is_numpys = type(generator) in (np.random.Generator, np.random.RandomState)
    bits = getattr(generator, "_bit_generator", None) if is_numpys else None
    if type(bits) is np.random.MT19937 and out.size > CHUNK // 4:
        _from_twister(bits, out, transform)
    elif type(bits) is np.random.PCG64 and out.size > CHUNK // 4:
        _from_pcg(bits, out, transform)
    else:
        _from_any(generator, out, transform)
