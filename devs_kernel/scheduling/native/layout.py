"""Lays out the search's one array of words. A field in the plural is the address of a list.

A schedule is made in a direction: 0 is forwards, and 1 is backwards from the end of the project,
with every link turned round.
"""

from devs_kernel.compiler import Layout

SEED, BREED, SELECT, JUSTIFY, LEVEL = range(5)
LEVELLING, IDLE = range(2)
PRIORITY_BITS = 30

SEARCH = Layout(
    "size durations works "  # `works` are floats: the time for which an activity fills a resource
    "links topologicals priorities "  # each a pair of lists, one for each direction
    "width demands capacities guards "  # all resources are packed in `width` words
    "resource_count resources "
    "uses material_count materials epoch_count epoch_times stocks "
    "command seed next_task end_task task_count slots "  # task k fills slots 2k and 2k + 1
    "parents parent_counts "  # by direction: the solutions, best first, and how many
    "candidate_count candidates room distance:f "
    "objective deadline tolerance:f"
)
"""At address 0. `links[direction][j]` to `[j + 1]` are the addresses of what j waits for, and
`uses[j]` to `[j + 1]` those of its (material, amount) pairs. The deliveries of material k are
the epochs from `materials[k]` to `[k + 1]`, and `stocks` has the total delivered by each."""

RESOURCE = Layout("word shift mask capacity units:f")
"""A resource is a field of a packed word. Taking too much clears the guard bit above it."""

SCRATCH = Layout("random passes steps nodes firsts lasts order marks numbers releases slacks")
"""Each thread has this scratch area to itself."""

SOLUTION = Layout("length direction value:f")
"""Three lists follow a solution: the starts in forward time, the activities by start, and the
activities by finish from the last. Those two are the orders for a pass in each direction."""

NODE = Layout("time next starters finishers")
"""A node is an interval in which the free capacity is constant. Its packed words follow."""
