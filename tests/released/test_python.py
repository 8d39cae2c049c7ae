import inspect

import numpy as np
import pytest

import twolevel
from twolevel import Index

# A later release may add keyword-only arguments with defaults, and nothing else.
SIGNATURES = {
    "Index.from_files": "paths, *, format='auto'",
    "Index.from_sequences": "sequences",
    "Index.load": "path, *, verify=True",
    "Index.save": "self, path",
    "Index.stats": "self",
    "Index.count": "self, pattern",
    "Index.count_many": "self, patterns, *, threads=1",
    "Index.locate": "self, pattern, *, limit=None, sort=True",
    "Index.locate_many": "self, patterns, *, limit=None, sort=True, threads=1",
    "Index.mems": "self, query, min_length=31, *, algorithm='auto'",
    "Index.mems_many": "self, queries, min_length=31, *, algorithm='auto', threads=1",
    "Index.extract": "self, record, start=0, end=None",
    "Backend.build": "runs",
    "Backend.seek": "self, row",
    "Backend.step": "self, symbol, first, last",
    "check_backend": "backend, *, seed=0, long_runs=False",
    "kernel": "function",
    "register_backend": "name, backend",
}
ERRORS = {
    "TwoLevelError": Exception,
    "InputError": ValueError,
    "OptionError": ValueError,
    "RecordError": LookupError,
    "IndexFileError": Exception,
    "ResourceError": Exception,
}
BUILD_DEFAULTS = {
    "backend": "fast-rlcsa",
    "alphabet": "auto",
    "window": None,
    "modulus": None,
    "triggers": None,
    "phrases": "exact",
    "both_strands": False,
    "locate": True,
    "mems": True,
    "drop_gaps": False,
    "threads": 1,
    "progress": False,
}
RECORDS = {"a": "GATTACAGATTACA", "b": "ttacNNtgtaatc"}


def _described(parameters):
    return [(each.name, each.kind, each.default) for each in parameters]


@pytest.mark.parametrize("name", SIGNATURES)
def test_signatures(name):
    assert name.partition(".")[0] in twolevel.__all__
    released = inspect.signature(eval(f"lambda {SIGNATURES[name]}: None")).parameters
    kept = []
    for each in inspect.signature(eval(f"twolevel.{name}")).parameters.values():
        if each.name in released:
            kept.append(each)
        elif each.kind != each.VAR_KEYWORD:
            assert each.kind == each.KEYWORD_ONLY and each.default is not each.empty
    order = list(released).index
    kept.sort(key=lambda each: order(each.name) if each.kind == each.KEYWORD_ONLY else -1)
    assert _described(kept) == _described(released.values())


@pytest.mark.parametrize("name", ERRORS)
def test_errors(name):
    assert name in twolevel.__all__
    error = getattr(twolevel, name)
    assert issubclass(error, twolevel.TwoLevelError) and issubclass(error, ERRORS[name])


def test_build_options_and_their_defaults(tmp_path):
    (tmp_path / "a.fa").write_text("".join(f">{n} about\n{s}\n" for n, s in RECORDS.items()))
    for index in [
        Index.from_files(tmp_path / "a.fa", format="fasta", **BUILD_DEFAULTS),
        Index.from_sequences(RECORDS.items(), **BUILD_DEFAULTS),
        Index.from_sequences(RECORDS, both_strands=False),  # The upgrade step of 0.2.0.
    ]:
        assert (index.names, index.lengths.tolist()) == (("a", "b"), [14, 13])
        assert index.locate("TTAC").tolist() == [(0, 2, 1), (0, 9, 1), (1, 0, 1)]
    assert Index.from_sequences(RECORDS.values()).names == ("seq1", "seq2")


def test_results_and_their_fields():
    index = Index.from_sequences(RECORDS, both_strands=True)
    hit = [("record", "<i8"), ("start", "<i8"), ("strand", "|i1")]
    mem = [("start", "<i8"), ("end", "<i8"), ("count", "<i8")]
    query = [("query", "<i8")]
    for found, fields, values in [
        (index.locate("GATTACA"), hit, [(0, 0, 1), (0, 7, 1), (1, 6, -1)]),
        (index.locate_many(["", "ACAG"]), query + hit, [(1, 0, 4, 1)]),
        (index.mems("CCACAGATTCCC", 5), mem, [(2, 9, 1)]),
        (index.mems_many(["", "CCACAGATTCCC"], 5), query + mem, [(1, 2, 9, 1)]),
    ]:
        assert (found.dtype.descr, found.tolist()) == (fields, values)
    counts = index.count_many(["TTAC", b"CCC"])
    assert (counts.dtype, counts.tolist()) == (np.int64, [4, 0])
    assert index.count("GATTACA") == 3 and type(index.count("A")) is int
    assert index.extract("b", 2, 8) == index.extract(1, 2, 8) == b"ACNNTG"
