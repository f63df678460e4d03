"""What every public result can do: print its answer, show itself in a notebook, and become a DataFrame."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd


class Result:
    """The base of every result, which prints its answer, shows itself in a notebook and has `to_frame()`."""

    # The words are the report's, which lies above the engine. So each method imports it only when it is called.

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if "__repr__" not in vars(cls):
            cls.__repr__ = Result.__repr__  # type: ignore[method-assign]  # or a dataclass would write its own

    def __repr__(self) -> str:
        from ni_core.report import views

        return views.printed(self)

    def _repr_html_(self) -> str:
        from ni_core.report import views

        return views.html(self)

    def to_frame(self) -> "pd.DataFrame":
        """The result's numbers, unrounded and in the engine's units. What does not apply is NaN.

        Columns are named as the result's fields are, and any names or labels are in the index.
        """
        from ni_core.report import views

        return views.frame(self)
