"""A binary min-heap in two arrays, for compiled shortest-path searches."""

from evcs_pymoo.arrays import Floats, Ints, inlined


@inlined
def push(keys: Floats, items: Ints, size: int, key: float, item: int) -> int:
    """Add an item and return the new size."""
    child = size
    while child > 0:
        parent = (child - 1) >> 1
        if keys[parent] <= key:
            break
        keys[child], items[child] = keys[parent], items[parent]
        child = parent
    keys[child], items[child] = key, item
    return size + 1


@inlined
def pop(keys: Floats, items: Ints, size: int) -> int:
    """Drop the item at position 0, the least, and return the new size."""
    size -= 1
    key, item = keys[size], items[size]
    parent, child = 0, 1
    while child < size:
        # At the end, child + 1 is the slot just vacated: it holds `key`, and stops the loop.
        child += keys[child + 1] < keys[child]
        if key <= keys[child]:
            break
        keys[parent], items[parent] = keys[child], items[child]
        parent, child = child, 2 * child + 1
    keys[parent], items[parent] = key, item
    return size
