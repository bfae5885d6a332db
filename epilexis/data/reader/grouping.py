"""Finding the few columns of labels that tell a table's rows apart."""

from collections.abc import Hashable, Mapping, Sequence

import numpy as np


def distinguishing(
    columns: Mapping[str, Sequence[Hashable]], beside: Sequence[Hashable] = ()
) -> list[str]:
    """Find the fewest columns that, with `beside`, tell rows apart as well as all of them do.

    Of two that would serve, the earlier is kept.
    """
    hashes = {name: row_hashes(values, name) for name, values in columns.items()}
    if not hashes:
        return []
    total = sum(hashes.values(), row_hashes(beside, "") if len(beside) else np.uint64(0))
    kept, distinct = list(hashes), len(np.unique(total))
    for name in reversed(hashes):
        if len(np.unique(total - hashes[name])) == distinct:
            total = total - hashes[name]
            kept.remove(name)
    return kept


def row_hashes(values: Sequence[Hashable], salt: str) -> np.ndarray:
    """Give each distinct value a random 64-bit number, so that sums stand for combinations."""
    codes = {value: code for code, value in enumerate(dict.fromkeys(values))}
    random = np.random.default_rng([*salt.encode(errors="replace"), 1])
    table = random.integers(0, 2**64, len(codes), np.uint64)
    return table[np.fromiter(map(codes.__getitem__, values), np.intp, len(values))]
