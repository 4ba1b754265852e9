"""Arrays that share their first axis."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np


@dataclass
class Rows:
    """A dataclass of arrays with a row for each interval. Indexing selects those rows from all."""

    def __getitem__(self, which: Any) -> Self:
        return type(self)(*[array[which] for array in vars(self).values()])

    @classmethod
    def concatenate(cls, parts: list[Self]) -> Self:
        if len(parts) == 1:
            return parts[0]
        columns = zip(*[vars(part).values() for part in parts], strict=True)
        return cls(*[np.concatenate(arrays) for arrays in columns])
