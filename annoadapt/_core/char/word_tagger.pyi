import numpy as np
from numpy.typing import NDArray

from annoadapt._core.char.tagger import CharDecoder

MOST_TAGS: int

class WordTagger(CharDecoder):
    def __init__(
        self,
        tags: int,
        templates: NDArray[np.int32],
        keys: NDArray[np.uint32],
        weights: NDArray[np.int8],
        known: NDArray[np.uint32],
        values: NDArray[np.int8],
        unknown: int,
    ) -> None: ...
