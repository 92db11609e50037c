"""The tag index: every position of the protein text, sorted by its next five residues.

Five residues are a number in base 20, their key. `positions[offsets[key]:offsets[key + 1]]` lists where they occur, and
a shorter tag is the contiguous range of all the keys that begin with it: AG is AGAAA to AG***. I, J and L are one
digit, and the last digit stands for everything else: a protein's end, U, O and ambiguous letters.

Invariants: offsets ascend, and so do the positions of one key. Nothing here depends on an enzyme, a modification or a
tolerance.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from ..core.jit import Ints, entry
from ..core.masses import BOUNDARY, CODES, code

TAG_LENGTH = 5
TAG_LETTERS = "ACDEFGHKLMNPQRSTVWY*"
TAG_BASE = len(TAG_LETTERS)
TAG_KEYS = TAG_BASE**TAG_LENGTH
BYTES_PER_TAG = 24  # At the peak of sorting and writing.

TAG_DIGITS = np.full(CODES, TAG_BASE - 1, np.int64)
TAG_DIGITS[[code(letter) for letter in TAG_LETTERS[:-1]]] = range(TAG_BASE - 1)
TAG_DIGITS[[code("I"), code("J")]] = TAG_LETTERS.index("L")


def tag_offsets(text: Ints) -> Ints:
    counts = np.zeros(TAG_KEYS, np.uint32)
    _tally(text, 0, TAG_KEYS, counts, np.empty(0, np.uint32))
    return np.concatenate([np.zeros(1, np.uint32), np.cumsum(counts, dtype=np.uint32)])


def tag_shards(text: Ints, offsets: Ints, shards: int, memory: float) -> Iterator[tuple[Ints, Ints]]:
    """Keys and positions in order, in this many ranges of keys, or more if `memory` bytes ask for it."""
    total = int(offsets[-1])
    shards = max(shards, int(np.ceil(total * BYTES_PER_TAG / memory)))
    inner = np.searchsorted(offsets, [total * part // shards for part in range(1, shards)]).tolist()
    for low, high in pairwise([0, *inner, TAG_KEYS]):
        positions = np.empty(offsets[high] - offsets[low], np.uint32)
        _tally(text, low, high, offsets[low:high] - offsets[low], positions)
        yield np.repeat(np.arange(low, high, dtype=np.int32), np.diff(offsets[low : high + 1])), positions


@entry
def _tally(text: Ints, low: int, high: int, cursors: Ints, positions: Ints) -> None:
    """A counting sort: advance the cursor of each key in [low, high), and write the position if there is a buffer."""
    key = 0
    for end in range(len(text)):
        key = key % (TAG_KEYS // TAG_BASE) * TAG_BASE + TAG_DIGITS[text[end]]
        position = end - TAG_LENGTH + 1
        if position >= 0 and text[position] != BOUNDARY and low <= key < high:
            if len(positions):
                positions[cursors[key - low]] = position
            cursors[key - low] += 1
