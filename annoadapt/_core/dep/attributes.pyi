import numpy as np
from numpy.typing import NDArray

COLUMNS: tuple[str, ...]

def first_broken_tree(heads: NDArray[np.int32], starts: NDArray[np.int64]) -> int: ...
def add_context(
    table: NDArray[np.uint32], starts: NDArray[np.int64], guide: NDArray[np.int32] | None
) -> None: ...
