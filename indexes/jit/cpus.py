"""The CPUs that a wheel's kernels are compiled for, and which of those this machine can run."""

import os
import platform

import llvmlite

from indexes.jit import llvm

_V2 = "cmov cx16 cx8 fxsr mmx popcnt sahf sse sse2 sse3 sse4.1 sse4.2 ssse3"
_V3 = f"{_V2} avx avx2 bmi bmi2 f16c fma lzcnt movbe xsave"
_V4 = f"{_V3} avx512bw avx512cd avx512dq avx512f avx512vl"
_BIT_TRICKS = "avx512bitalg avx512vbmi avx512vbmi2 avx512vpopcntdq"
# The fastest first, each with LLVM's name for the CPU and all the features that its code may use.
_X86 = {
    "x86-64-v4-vbmi2": ("x86-64-v4", f"{_V4} {_BIT_TRICKS}"),  # From Ice Lake and Zen 4 on.
    "x86-64-v4": ("x86-64-v4", _V4),
    "x86-64-v3": ("x86-64-v3", _V3),
    "x86-64-v2": ("x86-64-v2", _V2),
}
LEVELS = _X86 if platform.machine() in ("x86_64", "AMD64") else {"generic": ("generic", "")}

# Whoever sets one of these wants other code than a wheel's.
SETTINGS = (
    *("NUMBA_CPU_NAME", "NUMBA_CPU_FEATURES", "NUMBA_ENABLE_AVX", "NUMBA_BOUNDSCHECK"),
    *("NUMBA_OPT", "NUMBA_LOOP_VECTORIZE", "NUMBA_SLP_VECTORIZE", "NUMBA_DEBUGINFO"),
)


def settings() -> dict[str, str]:
    """numba's variables that change the machine code, where they are set."""
    return {name: os.environ[name] for name in SETTINGS if name in os.environ}


def settings_for(level: str) -> dict[str, str]:
    name, features = LEVELS[level]
    listed = ",".join(f"+{feature}" for feature in features.split())
    return {"NUMBA_CPU_NAME": name, "NUMBA_CPU_FEATURES": listed}


def levels_that_fit() -> list[str]:
    features = llvm.cpu_features()
    return [level for level, (_, needed) in LEVELS.items() if features >= {*needed.split()}]


def this_machine() -> str:
    """All that decides what numba makes of a kernel here."""
    cpu = {"NUMBA_CPU_NAME": llvm.cpu_name(), "NUMBA_CPU_FEATURES": sorted(llvm.cpu_features())}
    return repr((llvm.triple(), llvmlite.__version__, cpu | settings()))
