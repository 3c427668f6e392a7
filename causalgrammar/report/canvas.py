"""matplotlib, set up so that labels are never read as markup and equal input gives equal bytes."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import matplotlib as mpl
from matplotlib.figure import Figure

from .._notices import notify
from .._text import printable, shorten

# Okabe and Ito's colours, which colour-blind readers can tell apart. Shapes and line styles repeat what they say.
BLUE, ORANGE, GREEN, VERMILION = "#0072B2", "#E69F00", "#009E73", "#D55E00"
PURPLE, GREY = "#CC79A7", "#555555"


@contextmanager
def drawing() -> Iterator[None]:
    with mpl.rc_context():
        mpl.rcdefaults()
        mpl.rcParams.update({"text.parse_math": False, "svg.fonttype": "none", "svg.hashsalt": "causalgrammar"})
        mpl.rcParams.update(
            {"font.size": 9.5, "axes.titlesize": 10, "axes.spines.top": False, "axes.spines.right": False}
        )
        yield


def label(text: str, most: int = 40) -> str:
    return shorten(printable(text), most)


def rendered(figure: Figure, kind: str) -> bytes:
    stream = io.BytesIO()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        metadata = {"Date": None, "Creator": None} if kind == "svg" else {"Software": None}
        figure.savefig(
            stream,
            format=kind,
            dpi=min(150, 8000 / max(figure.get_size_inches())),
            metadata=metadata,
            bbox_inches="tight",
        )
    if kind == "png" and any("missing from" in str(warning.message) for warning in caught):
        notify("some letters are missing from the PNG's font; an SVG leaves them to the viewer's fonts")
    return stream.getvalue()
