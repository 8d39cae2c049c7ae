"""A plug-in with a choice of faults. It is one class, so that its kernels are compiled once."""

import os
import pathlib
import signal
import time

import numpy as np

from twolevel import Backend, kernel

SOUND, WRONG, RAISES, CRASHES, STALLS, STANDS_STILL, FINDS_NOTHING = range(7)


def stall_once():
    """In the first process to come here, which says who it is."""
    try:
        os.symlink(str(os.getpid()), pathlib.Path(__file__).with_name("stalled"))
    except FileExistsError:
        return
    time.sleep(300)


class Trial(Backend):
    keys: np.ndarray
    fault: int

    @classmethod
    def build(cls, runs, fault=SOUND):
        # No BWT of check_backend has this many runs.
        on_text = runs.count > 1000
        if fault == RAISES:
            raise RuntimeError("no room\nat all")
        if fault == CRASHES:
            os.kill(os.getpid(), signal.SIGKILL)
        if fault == STALLS and on_text and runs.rows > 7000:
            stall_once()
        bwt = np.repeat(runs.symbols.astype(np.int64), runs.lengths)
        bwt = bwt[::-1] if fault == WRONG and on_text else bwt
        return cls(np.sort(bwt * len(bwt) + np.arange(len(bwt))), fault)

    @kernel
    def seek(self, row):
        return (row,)

    @kernel
    def below(self, key):
        low, high = 0, len(self.keys)
        while low < high:
            middle = (low + high) >> 1
            low, high = (middle + 1, high) if self.keys[middle] < key else (low, middle)
        return low

    @kernel
    def step(self, symbol, first, last):
        if self.fault == STANDS_STILL:
            return first, last
        if self.fault == FINDS_NOTHING:
            return (1,), (0,)
        start = symbol * len(self.keys)
        return (self.below(start + first[0]),), (self.below(start + last[0] + 1) - 1,)
