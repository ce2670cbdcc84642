"""Assigns each node its vertical coordinate, keeping wires straight where possible."""

from devs_kernel.reports.diagrams.layering import GRID, Anchor, LayeredGraph, Node, both_ways


def assign_coordinates(layered: LayeredGraph) -> float:
    """Set the `top` of every node, and return a cost that grows with the bends in the wires."""
    for column in layered.columns:
        for node, top in zip(column, _packed(column), strict=True):
            node.top = top
    nodes = [node for column in layered.columns for node in column]
    best, kept = -1.0, [node.top for node in nodes]
    count = len(layered.columns)
    for sweep, other_weight in enumerate((0.01, 0.01, 0.01, 0.3, 0.9, 0.9, 0.01, 0.9, 0.9)):
        rightwards = sweep % 2 == 0
        for k in range(count) if rightwards else reversed(range(count)):
            _level(layered, k, k - 1 if rightwards else k + 1, other_weight)
        bends = [abs(link.start.y - link.end.y) for links in layered.channels for link in links]
        cost = sum(bend + 4 * GRID for bend in bends if bend)
        if best < 0 or cost < best:
            best, kept = cost, [node.top for node in nodes]
    for node, top in zip(nodes, kept, strict=True):
        node.top = top
    _shift_straight_runs(layered)
    highest = min((node.top for node in nodes), default=0)
    for node in nodes:
        node.top -= highest
    return best


def _shift_straight_runs(layered: LayeredGraph) -> None:
    """Move each straight run of dummy nodes as a unit, which the column sweeps cannot do."""
    links = [link for links in layered.channels for link in links]
    stretches = {node: [node] for column in layered.columns for node in column if node.is_dummy}
    for _, start, end, _ in links:
        if start.node.is_dummy and end.node.is_dummy and start.y == end.y:
            stretches[start.node] += stretches[end.node]
            stretches.update(dict.fromkeys(stretches[end.node], stretches[start.node]))
    pulls: dict[int, list[tuple[Anchor, Anchor]]] = {}
    for own, other in both_ways(links):
        if own.node.is_dummy and stretches[own.node] is not stretches.get(other.node):
            pulls.setdefault(id(stretches[own.node]), []).append((own, other))
    for ends in [*pulls.values()] * 3:
        stretch = stretches[ends[0][0].node]
        wanted = [other.y - own.y for own, other in ends]
        shift = max(min(wanted), min(0, max(wanted)))
        for node in stretch:
            column, place = layered.columns[node.column], int(node.place)
            if shift < 0 and place > 0:
                shift = max(shift, -_slack(column[place - 1], node))
            elif shift > 0 and place + 1 < len(column):
                shift = min(shift, _slack(node, column[place + 1]))
        for node in stretch:
            node.top += shift


def _gap(upper: Node, lower: Node) -> float:
    return GRID * (1 if upper.is_dummy and lower.is_dummy else 2)


def _slack(upper: Node, lower: Node) -> float:
    return lower.top - upper.top - upper.height - _gap(upper, lower)


def _packed(column: list[Node]) -> list[float]:
    tops = [0.0] * len(column)
    for k in range(1, len(column)):
        tops[k] = tops[k - 1] + column[k - 1].height + _gap(column[k - 1], column[k])
    return tops


def _level(layered: LayeredGraph, k: int, leader: int, other_weight: float) -> None:
    """Place one column by isotonic regression: nodes that would overlap move as one block."""
    column = layered.columns[k]
    packed = dict(zip(column, _packed(column), strict=True))
    targets: dict[Node, list[tuple[float, float]]] = {node: [] for node in column}
    for own, other in both_ways(*layered.adjacent(k)):
        if own.node.column == k and (other.node.column != k or own.node.is_dummy):
            weight = {k: 0.001, leader: 1}.get(other.node.column, other_weight)
            weight *= 1.5 if own.node.is_dummy and other.node.is_dummy else 1
            targets[own.node].append((other.y - own.drop - packed[own.node], weight))

    blocks: list[tuple[list[Node], list[tuple[float, float]]]] = []
    for node in column:
        nodes, wanted = [node], targets[node]
        while blocks and not (
            wanted and blocks[-1][1] and _median(blocks[-1][1]) < _median(wanted)
        ):
            earlier, its_targets = blocks.pop()
            nodes, wanted = earlier + nodes, its_targets + wanted
            if not targets[node] and its_targets:
                break
        blocks.append((nodes, wanted))
    for nodes, wanted in blocks:
        shift = _median(wanted) if wanted else 0
        for node in nodes:
            node.top = packed[node] + shift


def _median(targets: list[tuple[float, float]]) -> float:
    left = sum(weight for _, weight in targets) / 2
    for value, weight in sorted(targets):
        left -= weight
        if left <= 1e-12:
            return value
    raise AssertionError
