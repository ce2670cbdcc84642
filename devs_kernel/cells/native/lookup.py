"""Takes a round by lookup table in machine code. `cells/lookup_table.py` explains the method."""

from typing import Any

from devs_kernel.cells.header import LANES, LAYERS_AT, SEGMENT, SPACE_AT, STEPS_AT, UNKNOWN, Status
from devs_kernel.cells.native.cell import (
    LAYER_SIZE,
    STEP_0,
    Layer,
    Space,
    apply_rule,
    claim,
    differs,
    get,
    put,
)
from devs_kernel.cells.native.simd import (
    BIT_LANES,
    GATHERED,
    bit_count,
    gather_long,
    gather_short,
    look_up_bits,
    number_long,
    number_short,
    unequal,
    unknown,
)
from devs_kernel.compiler.native import (
    Run,
    address_of,
    bytes_at,
    jit,
    longs_at,
    shift_down,
    shorts_at,
    words_at,
    wrap_mul,
)

_BITMAPS = 4 * SEGMENT
"""The bitmaps start here in the scratch array, after the numbers of a segment."""
NEW_VALUE, NEW_DELAY = int(Status.NEW_VALUE), int(Status.NEW_DELAY)


@jit("", "i")
def code_of_result(m: Any) -> Any:
    """Return the code of the result, or `palette_size` if it is not in the palette."""
    space = Space(m, SPACE_AT)
    palette, found = words_at(space.palette), space.palette_size
    for code in range(space.palette_size):
        gap = 0
        for k in range(space.layers):
            gap |= palette[code * space.layers + k] ^ Layer(m, LAYERS_AT + k * LAYER_SIZE).result
        found = found if gap else code
    return found


@jit("i", "i")
def code_at(m: Any, place: int) -> Any:
    """Return the code of a cell's value, adding it to the palette if there is room."""
    space = Space(m, SPACE_AT)
    for k in range(space.layers):
        layer = Layer(m, LAYERS_AT + k * LAYER_SIZE)
        layer.result = get(m, layer.values, layer.wide, place)
    code = code_of_result(m)
    if code == space.palette_room:
        space.status = NEW_VALUE
    elif code == space.palette_size:
        for k in range(space.layers):
            word = Layer(m, LAYERS_AT + k * LAYER_SIZE).result
            words_at(space.palette)[code * space.layers + k] = word
        space.palette_size += 1
    return code


@jit()
def encode(m: Any) -> None:
    """Encode every cell. With one layer, a hash table in the scratch array caches the codes."""
    space, layer = Space(m, SPACE_AT), Layer(m, LAYERS_AT)
    codes, guesses = bytes_at(space.codes), bytes_at(Run(m, 0).scratch)
    values, wide, palette, single = (
        layer.values,
        layer.wide,
        words_at(space.palette),
        space.layers == 1,
    )
    first = code_at(m, 0)
    for slot in range(1 << 12):
        guesses[slot] = first
    for place in range(space.size):
        word = get(m, values, wide, place)
        slot = shift_down(wrap_mul(word, STEP_0), 52)
        code = int(guesses[slot])
        if palette[code] != word or not single:
            guesses[slot] = code = code_at(m, place)
            if space.status:
                return
        codes[place] = code


@jit("i", "i")
def next_code(m: Any, place: int) -> Any:
    """Get a cell's next code from its rule. Threads may both write a neighbour's same value."""
    space = Space(m, SPACE_AT)
    codes, palette = bytes_at(space.codes), words_at(space.palette)
    for k in range(space.layers):
        layer = Layer(m, LAYERS_AT + k * LAYER_SIZE)
        for n in range(space.steps):
            near = place + m[STEPS_AT + n]
            put(m, layer.values, layer.wide, near, palette[codes[near] * space.layers + k])
        put(m, layer.accepted, layer.wide, place, palette[codes[place] * space.layers + k])
    space.delay = apply_rule(m, 0, place)
    if space.delay < 0.0 or not differs(m, place):
        return int(codes[place])
    code = code_of_result(m)
    if space.delay != space.table_delay:
        space.status = NEW_DELAY
    elif code == space.palette_size:
        space.status = NEW_VALUE
    return code


@jit("ii")
def gather(m: Any, start: int, length: int) -> None:
    """Look up the table's entries for a segment."""
    space, scratch = Space(m, SPACE_AT), Run(m, 0).scratch
    old, new, table = space.codes + start, space.next_codes + start, space.table
    fit, product = 0, space.palette_size
    while product <= 256 and fit < space.steps:
        fit, product = fit + 1, product * space.palette_size
    digits = address_of(m, STEPS_AT), space.steps, space.palette_size, fit
    whole = length & -GATHERED
    if space.table_size <= 1 << 16:
        for n in range(0, length, LANES):
            number_short(scratch + 2 * n, old + n, *digits)
        for n in range(0, whole, GATHERED):
            gather_short(new + n, table, scratch + 2 * n)
        for n in range(whole, length):
            bytes_at(new)[n] = bytes_at(table)[shorts_at(scratch)[n]]
    else:
        for n in range(0, length, LANES):
            number_long(scratch + 4 * n, old + n, *digits)
        for n in range(0, whole, GATHERED):
            gather_long(new + n, table, scratch + 4 * n)
        for n in range(whole, length):
            bytes_at(new)[n] = bytes_at(table)[longs_at(scratch)[n]]


@jit()
def build_bitmaps(m: Any) -> None:
    space = Space(m, SPACE_AT)
    bitmaps, table = bytes_at(Run(m, 0).scratch + _BITMAPS), bytes_at(space.table)
    for k in range(129):
        bitmaps[k] = 0
    for number in range(space.table_size if space.table_size <= 512 else 0):
        code = int(table[number])
        bitmaps[number >> 3] |= (code & 1) << (number & 7)
        bitmaps[64 + (number >> 3)] |= int(code != UNKNOWN) << (number & 7)
        bitmaps[128] |= int(code == UNKNOWN)


@jit("ii")
def fill_in(m: Any, start: int, end: int) -> None:
    """Evaluate the neighbourhoods that the table lacks, and add them to it."""
    space = Space(m, SPACE_AT)
    codes, new, table = bytes_at(space.codes), bytes_at(space.next_codes), bytes_at(space.table)
    for place in range(start, end):
        if new[place] == UNKNOWN:
            number = 0
            for k in range(space.steps):
                number = number * space.palette_size + codes[place + m[STEPS_AT + k]]
            if table[number] == UNKNOWN:
                code = next_code(m, place)
                if space.status:
                    return
                table[number] = code
            new[place] = table[number]


@jit("ii", "i")
def look_up_segment(m: Any, start: int, length: int) -> Any:
    """Look up the next codes of a segment, and return how many cells change."""
    space, bitmaps = Space(m, SPACE_AT), Run(m, 0).scratch + _BITMAPS
    old, new, steps = space.codes + start, space.next_codes + start, space.steps
    by_bits = space.palette_size == 2 and steps <= 9 and length >= BIT_LANES
    if by_bits:
        for n in range(0, length, BIT_LANES):
            at = n if n + BIT_LANES < length else length - BIT_LANES
            look_up_bits(new + at, old + at, address_of(m, STEPS_AT), steps, bitmaps)
    else:
        gather(m, start, length)
    changed, learnt = 0, False
    for n in range(0, length, LANES):
        count = LANES if n + LANES < length else length - n
        lanes = shift_down(-1, LANES - count)
        if unknown(new + n) & lanes:
            fill_in(m, start + n, start + n + count)
            learnt = True
            if space.status:
                return 0
        changed += bit_count(unequal(old + n, new + n) & lanes)
    if learnt and by_bits:
        build_bitmaps(m)
    return changed


@jit()
def look_up(m: Any) -> None:
    space = Space(m, SPACE_AT)
    segments, space.changed = words_at(space.segments), 0
    build_bitmaps(m)
    while True:
        first, last = claim(m)
        if first >= last:
            return
        for k in range(first, last):
            space.changed += look_up_segment(m, segments[2 * k], segments[2 * k + 1])
            if space.status:
                return


@jit()
def copy_codes(m: Any) -> None:
    space = Space(m, SPACE_AT)
    copies, codes = words_at(space.copies), bytes_at(space.codes)
    for k in range(space.copy_count):
        codes[copies[2 * k + 1]] = codes[copies[2 * k]]
