"""Times calls on an index for another process. It uses only what every release has exported."""

import os
import pickle
import sys
import time
import warnings
from typing import Any

import numpy as np
import xxhash

from twolevel import Index


def _digest(answers: list[Any]) -> str:
    digest = xxhash.xxh3_64()
    for answer in map(np.asarray, answers):
        # Unsorted hits may come in any order.
        for column in [answer[name] for name in answer.dtype.names or ()] or [answer]:
            digest.update(np.sort(column).tobytes() if answer.dtype.names else column.tobytes())
    return digest.hexdigest()


def serve() -> None:
    warnings.simplefilter("ignore")
    # Both versions take the same core, since a virtual machine's cores can differ in speed by half.
    if sys.platform == "linux":
        os.sched_setaffinity(0, [max(os.sched_getaffinity(0))])
    index: Any = None
    method, calls, options = "", list[Any](), dict[str, Any]()
    requests: Any = sys.stdin.buffer
    while requests.peek():
        request, *details = pickle.load(requests)
        reply: Any = None
        if request == "open":
            collection, build_options, path = details
            if not os.path.exists(path):
                Index.from_files(collection, **build_options).save(path)
            index = Index.load(path)
        elif request == "prepare":
            method, calls, options = details
            reply = _digest([getattr(index, method)(*call, **options) for call in calls])
        else:
            query, start = getattr(index, method), time.perf_counter()
            for call in calls:
                query(*call, **options)
            reply = time.perf_counter() - start
        pickle.dump(reply, sys.stdout.buffer)
        sys.stdout.flush()


if __name__ == "__main__":
    serve()
