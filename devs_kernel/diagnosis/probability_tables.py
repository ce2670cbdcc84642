"""The nodes of the belief network, and their probabilities.

McCabe publishes the table of CD. All the others are ours, and come from the rules here. Each pair
of conflicting causes *pushes* a queue: +1 towards congestion, -1 towards idleness, and 0 if both
or neither hold. So both true is the same as both false, as in the published table.
"""

from collections.abc import Mapping

PAIRS = (("TFS", "TMS"), ("STS", "STB"), ("TMC", "TFC"), ("CTB", "CTS"))
"""The first cause of each pair leads to congestion, and the second to idleness."""
SERVER = ("TMS", "TFS", "STB", "STS")
CUSTOMER = ("TMC", "TFC", "CTB", "CTS")
CAUSES = SERVER + CUSTOMER
VIEWS = ("Cost", "Duration")

STATES = {
    **dict.fromkeys(VIEWS, ("OK", "Optimize")),
    **dict.fromkeys(CAUSES, ("false", "true")),
    **dict.fromkeys(("QL", "QW", "SU"), ("within", "below", "above")),
    "SQ": ("zero", "above"),
    "CD": ("within", "above"),
}
PARENTS = {
    **dict.fromkeys(VIEWS, ()),
    **dict.fromkeys(CAUSES, VIEWS),
    **dict.fromkeys(("QL", "QW"), CAUSES),
    **dict.fromkeys(("SU", "SQ"), SERVER),
    "CD": CUSTOMER,
}

_CD_WITHIN = (  # published; rows by CTB and CTS, columns by TFC and TMC, each FF, FT, TF, TT
    (0.99, 0.10, 0.90, 0.99),
    (0.70, 0.60, 0.95, 0.70),
    (0.20, 0.00, 0.60, 0.20),
    (0.99, 0.10, 0.90, 0.99),
)
_WASTEFUL = ("TMS", "STB", "TMC", "CTB")
_IN_VIEW, _OUT_OF_VIEW = 0.45, 0.1
_FOLLOWS = {"QL": 0.8, "QW": 0.8, "SU": 0.6}
_UNEXPLAINED = {"QL": 0.03, "QW": 0.03, "SU": 0.15}
"""The chance of each side with no cause. Customers move SU too, but are not its parents."""
_SQ_ABOVE = {(-1, -1): 0.6, (-1, 0): 0.4, (-1, 1): 0.2, (0, -1): 0.2}
"""The chance that SQ is above, by the pushes of the servers' number and size, or else 0.02."""


def probabilities(node: str, given: Mapping[str, str]) -> tuple[float, ...]:
    """Return the probability of each state of a node, given the states of its parents."""
    holds = {parent: state in ("true", "Optimize") for parent, state in given.items()}
    pushes = tuple(holds[more] - holds[less] for more, less in PAIRS if more in holds)
    if node in VIEWS:
        return 0.5, 0.5
    if node in CAUSES:
        in_view = holds["Cost" if node in _WASTEFUL else "Duration"]
        return _two(_IN_VIEW if in_view else _OUT_OF_VIEW)
    if node == "CD":
        within = _CD_WITHIN[2 * holds["CTB"] + holds["CTS"]][2 * holds["TFC"] + holds["TMC"]]
        return _two(1 - within)
    if node == "SQ":
        return _two(_SQ_ABOVE.get((pushes[0], pushes[1]), 0.02))
    push, stray = sum(pushes), _UNEXPLAINED[node]
    unmoved = (1 - _FOLLOWS[node]) ** abs(push)  # each step of the push has its own chance
    against = stray * unmoved
    along = 1 - unmoved * (1 - stray)
    below, above = (against, along) if push > 0 else (along, against)
    return round(1 - below - above, 12), round(below, 12), round(above, 12)


def _two(second: float) -> tuple[float, float]:
    return round(1 - second, 12), round(second, 12)
