"""Matplotlib figures without pyplot's global state. Matplotlib loads only when one is drawn."""

from __future__ import annotations

import io
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from runway_rl.core.arrays import Array
from runway_rl.core.errors import InputError
from runway_rl.core.files import PathLike, write_bytes

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Okabe and Ito's palette, which colour-blind readers can tell apart, then three more.
COLOURS = (
    *("#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9", "#999999"),
    *("#882255", "#332288", "#999933"),
)
FORMATS = (".png", ".pdf", ".svg")


def new_figure(width: float = 9.0, height: float = 4.5) -> Figure:
    """An empty figure; sizes are in inches at 100 pixels each."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

    figure = Figure(figsize=(width, height), dpi=100, layout="constrained")
    FigureCanvasAgg(figure)
    return figure


def colour(index: int) -> str:
    return COLOURS[index % len(COLOURS)]


def plain(text: str) -> str:
    """A user's text as a label: Matplotlib would read `$...$` as maths and hide `_name` from legends."""
    text = text.replace("$", r"\$")
    return f" {text}" if text.startswith("_") else text


def pixels(figure: Figure) -> Array:
    """The figure as (height, width, 3) bytes."""
    figure.canvas.draw()
    return np.array(figure.canvas.buffer_rgba())[..., :3].copy()  # type: ignore[attr-defined]


def encode(figure: Figure, suffix: str = ".png") -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format=suffix[1:], dpi=120)
    return buffer.getvalue()


def check_picture_name(path: PathLike) -> None:
    if Path(path).suffix.lower() not in FORMATS:
        raise InputError(f"{path}: a picture's name must end in {', '.join(FORMATS)}")


def save_figure(figure: Figure, path: PathLike) -> None:
    check_picture_name(path)
    write_bytes(path, encode(figure, Path(path).suffix.lower()))
