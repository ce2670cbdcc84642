"""Applies the rule of one cell, and decides whether the result is a change."""

from typing import Any

from devs_kernel.cells import header
from devs_kernel.cells.header import LAYERS_AT, PORTED, POST_WORDS, SPACE_AT, STREAM_AT
from devs_kernel.compiler.native import (
    NO_ROOM,
    RUNTIME,
    Run,
    Stream,
    bytes_at,
    call_model,
    fetch_add,
    float_of,
    floor,
    jit,
    record,
    require,
    tick,
    words_at,
    wrap_add,
    wrap_mul,
)
from devs_kernel.core.time import TICK_NOISE

Space, Layer = record(header.SPACE), record(header.LAYER)
LAYER_SIZE = header.LAYER.size
STEP_0, STEP_1 = header.STREAM_STEPS


@jit("iii", "i")
def get(m: Any, array: int, wide: int, place: int) -> Any:
    return words_at(array)[place] if wide else int(bytes_at(array)[place])


@jit("iiii")
def put(m: Any, array: int, wide: int, place: int, word: int) -> None:
    if wide:
        words_at(array)[place] = word
    else:
        bytes_at(array)[place] = word


@jit("ii", "f")
def apply_rule(m: Any, rule: int, place: int) -> Any:
    """Return the delay or `NO_RESULT`, and leave the value in each layer's `result`."""
    space, run, stream = Space(m, SPACE_AT), Run(m, 0), Stream(m, STREAM_AT)
    space.rule, space.place = rule, place
    if space.drawn:
        stream.key0 = wrap_add(space.key0, wrap_mul(place, STEP_0))
        stream.key1 = wrap_add(space.key1, wrap_mul(place, STEP_1))
        stream.drawn = words_at(space.drawn)[place]
    delay = call_model(run.act, m, rule, 0, place, 0.0)
    if space.drawn:
        words_at(space.drawn)[place] = stream.drawn
    while run.top > run.movable:  # free what the rule allocated
        run.top -= 1
        m[run.top] = 0
    tick(m)
    return delay


@jit("i", "b")
def differs(m: Any, place: int) -> bool:
    for k in range(Space(m, SPACE_AT).layers):
        layer = Layer(m, LAYERS_AT + k * LAYER_SIZE)
        old = get(m, layer.accepted, layer.wide, place)
        if old != layer.result:
            a, b = float_of(old), float_of(layer.result)
            if not layer.real or (a != a) != (b != b) or abs(a - b) > layer.quantum:
                return True
    return False


@jit("i")
def accept(m: Any, place: int) -> None:
    """With an inertial delay, the result takes the place of whatever was pending."""
    space = Space(m, SPACE_AT)
    if space.inertial:
        for k in range(space.layers):
            layer = Layer(m, LAYERS_AT + k * LAYER_SIZE)
            put(m, layer.accepted, layer.wide, place, layer.result)
        words_at(space.tickets)[place] = space.round
        if space.batch_size and bytes_at(space.batch)[place]:
            bytes_at(space.batch)[place] = 0
            space.batch_size -= 1


@jit("f", "f")
def due_after(m: Any, delay: float) -> Any:
    space = Space(m, SPACE_AT)
    if space.numerator:
        delay = floor(delay * space.denominator / space.numerator + (0.5 + TICK_NOISE))
    return space.time + delay


@jit("i", "i")
def post(m: Any, port: int) -> Any:
    """Return the address of a new post from this cell. That of a cell with no port is ignored."""
    space = Space(m, SPACE_AT)
    address = space.posts
    if space.anywhere or bytes_at(space.flags)[space.place] & PORTED:
        space.post_count += 1
        require(space.post_count < space.post_room, NO_ROOM)
        address += 8 * space.post_count * (POST_WORDS + space.layers)
        words_at(address)[0], words_at(address)[1] = space.place, port
    return address


@jit("", "ii")
def claim(m: Any) -> tuple[int, int]:
    """Claim a range of segments that no other worker has. It is empty when none is left."""
    space = Space(m, SPACE_AT)
    share = space.segment_count // 32 + 1
    first = fetch_add(space.cursor, share)
    return first, first + share if first + share < space.segment_count else space.segment_count


VOCABULARY = {**RUNTIME, "post": post}
"""The names that a translated rule may use."""
