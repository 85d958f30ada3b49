"""What a picture shows."""

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.colors import to_hex
from matplotlib.text import Text


def colour_at(ax, x, y):
    ax.figure.canvas.draw()
    pixels, (column, row) = np.asarray(ax.figure.canvas.buffer_rgba()), ax.transData.transform((x, y))
    return to_hex(pixels[len(pixels) - int(row), int(column)] / 255).upper()


def keys_of(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def colours_in_legend(ax):
    return dict(
        zip(keys_of(ax), (to_hex(key.get_facecolor()).upper() for key in ax.get_legend().get_patches()), strict=True)
    )


def line_of(ax, label):
    return next(line for line in ax.lines if line.get_label() == label)


def column():
    """Axes as wide as a journal's column."""
    return plt.figure(figsize=(3.4, 3.2), layout="constrained").add_subplot()


def assert_legible(ax):
    """The Axes fill most of the figure's width, and its texts lie inside it, apart, at 7 points or more."""
    ax.figure.canvas.draw()
    texts = [*ax.texts, *ax.get_legend().get_texts(), ax.xaxis.label, ax.yaxis.label]
    boxes = [Text.get_window_extent(text) for text in texts]  # without the line from a name to its point
    assert ax.bbox.width > 0.7 * ax.figure.bbox.width
    assert min(text.get_fontsize() for text in texts) >= 7
    assert [box.count_overlaps(boxes) for box in boxes] == [1] * len(boxes)
    assert all(ax.figure.bbox.contains(*corner) for box in boxes for corner in box.corners())
