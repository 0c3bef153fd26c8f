"""What a format knows about its rows. For other tables, this has to be guessed."""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple


class Layout(NamedTuple):
    # The labels that the lines at these indices declare for rows of this width, if any.
    declared: Callable[[Sequence[int], int], list[str] | None] = lambda indices, width: None
    # A line that ends a table, even if the next one has the same header.
    end: re.Pattern[str] | None = None
    # Whether a program wrote every row whole, so that one of another width is torn.
    is_regular: bool = False
