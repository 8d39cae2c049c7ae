"""Stands in for each peer's programs, by the name it is called by. Its index is the text."""

import os
import re
import sys

program, arguments = os.path.basename(sys.argv[0]), sys.argv[1:]
fault = os.environ.get("MOCK_FAULT") == program


def after(option):
    return arguments[arguments.index(option) + 1]


def read(path):
    with open(path) as file:
        return file.read()


def write(path, text, mode="w"):
    with open(path, mode) as file:
        file.write(text)


def fasta(path):
    return re.findall(r">(.*)\n(.*)\n", read(path))


def starts(text, pattern):
    return [found.start() for found in re.finditer(f"(?={pattern})", text)]


def longest_suffix(text, pattern):
    start = next(at for at in range(len(pattern) + 1) if pattern[at:] in text)
    return start, len(starts(text, pattern[start:])) + fault


def reverse_of(text):
    return text[::-1].translate(str.maketrans("ACGT", "TGCA"))


def print_mems(text, name, query, least):
    ends = {longest_suffix(text, query[:end])[0]: end for end in range(1, len(query) + 1)}
    for start, end in ends.items():
        if end - start >= least:
            print(name, start, end, len(starts(text, query[start:end])), sep="\t")


def near(text, pattern, most):
    windows = enumerate(text[at : at + len(pattern)] for at in range(len(text) - len(pattern) + 1))
    found = [(at, sum(map(str.__ne__, each, pattern))) for at, each in windows if "#" not in each]
    return [f"(pos={at + fault} len={len(pattern)} err={n})" for at, n in found if n <= most]


def move_r():
    tool, query = program.rsplit("-", 1)
    if query == "build":
        text, suffix = read(arguments[-1]), "-rlzsa" * (after("-s") == "locate_rlzsa")
        text = re.sub(r"\n?>.*\n", "#", text).rstrip() if "-f" in arguments else text
        return write(f"{after('-o')}.{tool}{suffix}", text)
    header, joined = read(arguments[-1]).split("\n")
    patterns = re.findall("." * int(re.search(r"length=(\d+)", header)[1]), joined)
    text, time = read(arguments[-2]), 250000000
    if tool == "move-rb":
        hits = [near(text, each, int(after("-k"))) for each in patterns]
        time *= 1 if after("-s") == "suffix_filter" else 2
    else:
        hits = [[at + fault for at in starts(text, each)] for each in patterns]
    write(after("-m"), f"RESULT num_occurrences={sum(map(len, hits))} time_{query}={time}\n", "a")
    if "-o" in arguments and query == "count":
        write(after("-o"), "".join(f"pat{n}\t{len(each)}\n" for n, each in enumerate(hits)))
    elif "-o" in arguments:
        write(after("-o"), "".join("".join(f"{at} " for at in each) + "\n" for each in hits))


def ropebwt3():
    if arguments[0] == "build":
        text = read(arguments[-1])
        return write(after("-o"), text + reverse_of(text) * ("-R" not in arguments))
    if arguments[0] == "ssa":
        return write(after("-o"), "samples")
    text, queries = read(arguments[-2]), fasta(arguments[-1])
    for name, query in queries:
        if arguments[0] == "suffix":
            start, count = longest_suffix(text, query)
            print(name, start, len(query), count, sep="\t")
        else:
            print_mems(text, name, query, int(arguments[2].removeprefix("-l")))
    print(f"[M::main] Real time: {0.75 if queries else 0.25} sec; CPU: 9 sec", file=sys.stderr)


def movi():
    if program == "movi-prepare-ref":
        text = "".join(f"{sequence}%" for _, sequence in fasta(arguments[0]))
        return write(arguments[1], text + reverse_of(text) * ("fw" not in arguments))
    if fault:
        sys.exit("\x1b[31m[ERROR] out of rows\x1b[0m")
    if arguments[0] == "build":
        return write(after("-i") + "/index.movi", read(after("-i") + "/ref.fa"))
    text, queries = read(after("-i") + "/index.movi"), fasta(after("-r"))
    if "--mem" in arguments:
        for name, query in queries:
            print_mems(text, name, query, int(after("--min-mem-length")))
    else:
        for name, query in reversed(queries):
            start, count = longest_suffix(text, query)
            print(name, f"{len(query) - start}/{len(query)}", count, sep="\t")
    print("\x1b[37mTime measured for processing the reads: 0.125 seconds.", file=sys.stderr)


def stpd():
    text = read(after("-i"))
    if program == "build_store_stpd_index":
        assert os.path.exists("build/sources/path-decomp-src/stpd_small")
        assert set(text) <= set("ACGT")
        return write(after("-o"), text)
    lines = []
    for name, query in fasta(after("-p")):
        ends = [str(at + len(query) - 1 - fault) for at in starts(text, query)]
        lines += [f">{name}", " ".join(ends[: int(after("-t")) if "-t" in arguments else None])]
    write(after("-p") + ".occs", "\n".join(lines) + "\n")
    print("Elapsed time while running pattern matching queries = 6.25e-02 sec")


if __name__ == "__main__":
    write(os.environ["MOCK_LOG"], f"{program} {arguments[0]}\n", "a")
    {"move": move_r, "rope": ropebwt3, "movi": movi, "buil": stpd, "stpd": stpd}[program[:4]]()
