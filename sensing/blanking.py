"""Impulse blanking: remove short spikes from a block's power, and keep packets.

A block is cut into cells of 8 samples. A cell far above the median of the 13 cells around it is an
impulse, and is replaced by that median. A burst of 64 samples fills at least 7 cells, so the median
around each of them is the burst's own level, and the burst is kept. An on-off keyed burst is kept
too, because its short dips are filled first. Only ratios are compared, so blanking works the same
during a signal and after a change of gain.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from sensing.radio import Samples

Powers = NDArray[np.float64]

CELL_SAMPLES = 8
_MEDIAN_CELLS = 13
_FEWEST_CELLS = 5
_LONGEST_DIP_CELLS = 4
_IMPULSE_RATIO = 2.2


def cell_powers(blocks: Samples, remove_dc: bool) -> Powers:
    """Measure the mean power in each cell (8 samples) of each block.

    `blocks` has one block in each row. Samples left over at a block's end join its last cell.
    """
    starts = np.arange(max(1, blocks.shape[1] // CELL_SAMPLES)) * CELL_SAMPLES
    lengths = np.diff(starts, append=blocks.shape[1])
    # Use the median of the cells' means, since an impulse would shift the block's mean.
    if remove_dc:
        means = np.add.reduceat(blocks, starts, axis=1) / lengths
        dc = _median(means.real) + 1j * _median(means.imag)
        blocks = blocks - dc.astype(np.complex64)
    squares = np.square(np.ascontiguousarray(blocks, np.complex64).view(np.float32), dtype="f8")
    return np.asarray(np.add.reduceat(squares, 2 * starts, axis=1) / lengths)


def _median(values: Powers) -> Powers:
    """Return the lower median along the last axis, and keep that axis."""
    middle = (values.shape[-1] - 1) // 2
    return np.partition(values, middle)[..., middle : middle + 1]


def without_impulses(cells: Powers) -> Powers:
    """Blank the impulses in a table of cell powers, in which a cell is 8 samples.

    A cell whose power is far above the median of the cells around it is replaced by that median.
    """
    blanked = cells.copy()
    if cells.shape[1] >= _FEWEST_CELLS:
        rows = (cells > _IMPULSE_RATIO * _median(cells)).any(axis=1)  # The rest need no work.
        spiky = cells[rows]
        is_impulse = spiky > _IMPULSE_RATIO * _running_median(_bridged(spiky))
        blanked[rows] = np.where(is_impulse, _running_median(spiky), spiky)
    return blanked


def _bridged(cells: Powers) -> Powers:
    """Fill every short dip in power, so that a train of on-off pulses is one long burst."""
    padded = np.zeros((len(cells), cells.shape[1] + 2 * _LONGEST_DIP_CELLS))
    padded[:, _LONGEST_DIP_CELLS:-_LONGEST_DIP_CELLS] = cells
    for extreme in (np.maximum, np.minimum):  # A morphological closing.
        for _ in range(_LONGEST_DIP_CELLS):
            padded = extreme(padded[:, :-1], padded[:, 1:])
    return padded


def _running_median(cells: Powers) -> Powers:
    """Return the running median of the cell powers, over 13 cells centred on each cell.

    Near either end of a block, the nearest 13 cells are used.
    """
    if cells.shape[1] <= _MEDIAN_CELLS:
        return _median(cells)
    medians = _median(sliding_window_view(cells, _MEDIAN_CELLS, axis=1))[..., 0]
    return medians.take(np.arange(cells.shape[1]) - _MEDIAN_CELLS // 2, axis=1, mode="clip")


def blanked_powers(blocks: Samples, remove_dc: bool) -> Powers:
    """Measure the mean power of each block (one per row), leaving out short impulses."""
    with np.errstate(invalid="ignore", over="ignore"):  # The detector deals with NaN.
        return np.asarray(without_impulses(cell_powers(blocks, remove_dc)).mean(axis=1))
