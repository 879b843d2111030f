"""How an object shows itself: as a line at the prompt, and as a small table in a notebook."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from html import escape

from spo2kit.about import DISCLAIMER

# Text and background are left to the notebook, so that a card suits a light and a dark theme.
_CELL = "padding: 2px 12px 2px 0; vertical-align: top; text-align: "
_TABLE = "margin: 6px 0; border-collapse: collapse; table-layout: auto"
_AMBER = "background: rgba(224, 160, 0, 0.2)"
_MARK = f"{_AMBER}; border-radius: 4px; padding: 1px 6px; white-space: nowrap"
_WARNING = f"{_AMBER}; border-left: 4px solid #e0a000; padding: 3px 8px; margin: 4px 0"
_NO_MATH = "tex2jax_ignore mathjax_ignore"  # or Jupyter would typeset a name with dollar signs


@dataclass(frozen=True)
class Card:
    """What is shown of an object. All of it is plain text.

    Parameters
    ----------
    name
        What the user knows it by. It may be empty.
    marks
        Words that must go wherever its figures go, such as ``uncalibrated``.
    gist
        Its main figures, in a line.
    lines, table
        The details for a notebook: sentences by their labels, and columns by their headings.
        An empty sentence is left out.
    warnings
        A notebook shows them, and the prompt counts them.
    """

    name: str
    marks: Sequence[str]
    gist: str
    lines: Mapping[str, str]
    warnings: Sequence[str]
    table: Mapping[str, Sequence[str]] = field(default_factory=dict)

    @property
    def title(self) -> str:
        """The name with its marks, as for a figure."""
        name = _printable(self.name)
        return f"{name} ({', '.join(self.marks)})".lstrip() if self.marks else name

    def text(self, kind: str) -> str:
        """Return the ``repr`` of an object of the class `kind`."""
        count = f" [{len(self.warnings)} warning(s)]" if self.warnings else ""
        return _printable(f"<{f'{kind} {self.title}'.rstrip()}: {self.gist}{count}>")

    def html(self, kind: str) -> str:
        """Return the card of an object of the class `kind`, with all text escaped."""
        heading = [_element("b", kind), _element("span", self.name)]
        heading += [_element("span", mark, _MARK) for mark in self.marks]
        figures = [list(self.table), *zip(*self.table.values(), strict=True)] if self.table else []
        parts = [
            f"<div>{' '.join(heading)}</div>",
            _table(figures, "right", has_headings=True),
            _table([(label, line) for label, line in self.lines.items() if line], "left"),
            *(_element("div", warning, _WARNING) for warning in self.warnings),
            _element("small", DISCLAIMER, "opacity: 0.7"),
        ]
        return f'<div class="{_NO_MATH}" style="max-width: 60em">{"".join(parts)}</div>'


class HasCard(ABC):
    """Gives a class its ``repr`` and its look in a notebook. A dataclass needs ``repr=False``."""

    @abstractmethod
    def _card(self) -> Card: ...

    def __repr__(self) -> str:
        return self._card().text(type(self).__name__)

    def _repr_html_(self) -> str:
        return self._card().html(type(self).__name__)


def marks_of(
    *,
    is_signal_simulated: bool = False,
    is_model_simulated: bool = False,
    is_screen_simulated: bool = False,
    is_uncalibrated: bool = False,
) -> list[str]:
    """Return the marks that hold."""
    marks = {
        "simulated signal": is_signal_simulated,
        "simulated model": is_model_simulated,
        "simulated screen": is_screen_simulated,
        "uncalibrated": is_uncalibrated,
    }
    return [mark for mark, holds in marks.items() if holds]


def _table(rows: Iterable[Sequence[str]], alignment: str, has_headings: bool = False) -> str:
    """Return a table whose first column holds labels. Without rows, return nothing."""
    body = ""
    for number, (label, *cells) in enumerate(rows):
        tag = "th" if has_headings and number == 0 else "td"
        row = [_element("th", label, f"{_CELL}left; white-space: nowrap")]
        row += [_element(tag, cell, _CELL + alignment) for cell in cells]
        body += f"<tr>{''.join(row)}</tr>"
    return f'<table style="{_TABLE}">{body}</table>' if body else ""


def _element(tag: str, text: str, style: str = "") -> str:
    return f'<{tag} style="{style}">{escape(_printable(text))}</{tag}>'


def _printable(text: str) -> str:
    """Spell out what a terminal would obey or could not encode, as a file's name may hold."""
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)
