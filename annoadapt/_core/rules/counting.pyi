from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

class ConditionCounter:
    size: int
    def __init__(self, properties: NDArray[np.int32], size: int, roles: int) -> None: ...
    def count(
        self, places: NDArray[np.int32], good: NDArray[np.uint8], rows: NDArray[np.int32], least: int
    ) -> NDArray[np.int32]: ...
    def select(
        self,
        places: NDArray[np.int32],
        rows: NDArray[np.int32],
        role: int,
        wanted: Sequence[int],
        negated: bool,
    ) -> NDArray[np.int32]: ...

def rising_children(heads: NDArray[np.int32], wanted: NDArray[np.int32]) -> NDArray[np.int32]: ...
