from collections.abc import Callable, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

TAG_MIX: int
LAST_NUMBER: int

def word_table(
    sentences: Sequence[object],
    numbers: Mapping[str, int],
    frequent: NDArray[np.uint32],
    hash_of: Callable[[str], int],
) -> tuple[NDArray[np.uint32], NDArray[np.int64]]: ...
