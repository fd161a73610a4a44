import numpy as np
from numpy.typing import NDArray

from annoadapt._core.char.lexicon import Lexicon
from annoadapt._core.char.tagger import CharDecoder

FIRST_ID: int
SMALL_VALUE_BITS: int
LARGEST_WEIGHT: int

def place_rows(pairs: NDArray[np.uint16], ids: int) -> NDArray[np.uint32]: ...

class WordSplitter(CharDecoder):
    def __init__(
        self,
        *,
        rich: bool,
        lexicon: Lexicon | None,
        characters: NDArray[np.uint32],
        character_weights: NDArray[np.int16],
        pairs: NDArray[np.uint16],
        pair_weights: NDArray[np.int8],
        pair_bases: NDArray[np.uint32],
        skips: NDArray[np.uint16],
        skip_weights: NDArray[np.int16],
        skip_bases: NDArray[np.uint32],
        small_keys: NDArray[np.uint32],
        small_weights: NDArray[np.int16],
    ) -> None: ...
    def fold_in_place(self, pairs: NDArray[np.uint16]) -> bool: ...
