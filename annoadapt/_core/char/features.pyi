import numpy as np
from numpy.typing import NDArray

from annoadapt._core.char.lexicon import Lexicon

TEMPLATES: dict[str, int]
KEY_LAYOUT: tuple[int, int, int]

class CharFeatures:
    rich: bool
    tagged: bool
    guided: bool
    local_guide: bool
    joins_tag: bool
    count: int
    def __init__(
        self,
        rich: bool,
        tagged: bool,
        guided: bool,
        local_guide: bool,
        lexicon: Lexicon | None,
        joins_tag: bool = False,
    ) -> None: ...
    @property
    def steps(self) -> NDArray[np.float32]: ...
