"""pandas's types, told by their methods.

Without pandas-stubs a checker takes `DataFrame` for anything at all, and a dict would match it.
"""

from __future__ import annotations

from typing import Any, Protocol


class Frame(Protocol):
    """A pandas DataFrame."""

    def itertuples(self) -> Any: ...


class Row(Protocol):
    """A pandas Series."""

    def to_frame(self) -> Any: ...
