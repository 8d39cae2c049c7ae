"""One build from start to saved file, for a process of its own to run."""

import pickle
import sys

from experiments.data.collection import Prefix
from indexes.jit.kernels import compile_listeners
from twolevel.backends import backend_named, load_plugin
from twolevel.construction.build import draft_index
from twolevel.index import index_of

if __name__ == "__main__":
    compile_listeners.append(lambda name: print("compiled", name))
    with open(sys.argv[1], "rb") as task:
        data, options, name, plugin, parameters = pickle.load(task)
    backend = backend_named(load_plugin(plugin) if plugin else name)
    draft = draft_index(Prefix(data), options)
    index_of(draft.finish(name, lambda runs: backend.build(runs, **parameters))).save(sys.argv[2])
