"""The kind of Matplotlib figure on which everything is drawn."""

import io
import warnings

from matplotlib.figure import Figure


class ReportFigure(Figure):
    """A figure that pyplot does not hold, so it is freed like any other object.

    A notebook shows a plain `Figure` only once pyplot has started its backend. This one brings
    its own picture.
    """

    def to_png(self) -> bytes:
        """Render it."""
        content = io.BytesIO()
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing")
            self.savefig(content, format="png")
        return content.getvalue()

    def _repr_png_(self) -> bytes:
        return self.to_png()
