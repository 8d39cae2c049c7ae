"""One count-only build from start to saved file, for a process of its own to run."""

import pickle
import sys

from experiments.data.collection import Prefix
from twolevel import Index
from twolevel.backends import backend_named, load_plugin
from twolevel.construction.build import draft_index

if __name__ == "__main__":
    with open(sys.argv[1], "rb") as task:
        data, options, name, plugin, parameters = pickle.load(task)
    backend = backend_named(load_plugin(plugin) if plugin else name)
    draft = draft_index(Prefix(data), options)
    Index._of(draft.finish(name, lambda runs: backend.build(runs, **parameters))).save(sys.argv[2])
