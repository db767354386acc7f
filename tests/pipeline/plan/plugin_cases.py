"""Combiners that reach one number by many ways. Each scores an arm as that number × its sample."""

import json
import textwrap

import numpy as np

from tests.support import write_files

HEAD = """
import collections, ctypes, enum, json, math, os
from dataclasses import dataclass
from pathlib import Path

import numba
import numpy as np

from tsvha_core import LinearCombiner, SampleCombiner, ScorePolicy
"""
HELPERS = {
    "helper.py": """
        import numba
        import numpy as np

        W = np.load("w.npy")

        @numba.njit
        def compiled():
            return W[0]

        def plain():
            return W[0]
    """,
    "outer.py": """
        import numba
        import helper

        @numba.njit
        def first():
            return helper.compiled()
    """,
    "kit/__init__.py": "",
    "kit/data.py": "from helper import W",
}


def combiner(number, top="", members=""):
    members = textwrap.indent(textwrap.dedent(members), "    ")
    return f"""{HEAD}
{textwrap.dedent(top)}

@dataclass
class Mine(SampleCombiner):
    table: str = ""
    label = "Mine"
{members}

    def combine(self, samples):
        return {number} * samples[0]
"""


LOAD = 'W = np.load("w.npy")\n'


def loading(number, top):
    return combiner(number, LOAD + textwrap.dedent(top))


PLAIN = {
    "global": combiner("W[0]", LOAD),
    "beside the file": combiner("W[0]", 'W = np.load(Path(__file__).parent / "../w.npy")'),
    "memory map": combiner("W[0]", 'W = np.load("w.npy", mmap_mode="r")'),
    "json": combiner("W", 'W = json.loads(Path("w.json").read_text())["w"]'),
    "csv": combiner("W", 'W = np.loadtxt("w.csv")[()]'),
    "text": combiner('(2.0 if TEXT == "2.0" else 3.0)', 'TEXT = Path("w.csv").read_text()'),
    "variable": combiner("W", 'W = float(os.environ["PLUGIN_W"])'),
    "seeded table": loading(
        "T[0] / T[1]", "T = np.random.default_rng(0).random() * np.r_[W[0], 1]"
    ),
    "tuple of arrays": loading("BOTH[1][0]", "BOTH = (np.ones(3), W)"),
    "record": loading('R[0]["w"]', 'R = np.array([(1, W[0])], [("n", "i4"), ("w", "f8")])'),
    "named tuple": loading("P.w[0]", 'P = collections.namedtuple("P", "n w")(2j, W)'),
    "enum": loading("E.w.value", 'E = enum.Enum("E", {"w": float(W[0])})'),
    "constants": loading(
        "W[PART].astype(KIND)[0] * len(ONE)", 'PART, KIND, ONE = slice(1), np.dtype("f4"), b"1"'
    ),
    "library function": loading("W[0] * exp(0.0) * root(1.0)", "exp, root = np.exp, math.sqrt"),
    "class attribute": combiner("self.w[0]", members='w = np.load("w.npy")'),
    "property": combiner("self.w", members='w = property(lambda self: np.load("w.npy")[0])'),
    "file that a parameter names": combiner(
        "self.w[0]",
        members="""
        def __post_init__(self):
            self.unread, self.w = np.random.default_rng(), np.load(self.table)
        """,
    ),
    "closure": combiner("first()", 'first = (lambda w: lambda: w[0])(np.load("w.npy"))'),
    "default": combiner("first()", 'def first(w=float(np.load("w.npy")[0])): return w'),
    "exception": loading(
        "checked(W[0])",
        """
        class Bad(ValueError): ...

        def checked(x):
            if x > 9:
                raise Bad
            return x
        """,
    ),
    "from helper": combiner("W[0]", "from helper import W"),
    "relative import": combiner("W[0]", "from .helper import W"),
    "helper's attribute": combiner("helper.W[0]", "import helper"),
    "helper renamed": combiner("first()", "import helper\ndef first(): h = helper; return h.W[0]"),
    "plain helper": combiner("helper.plain()", "import helper"),
    "package": combiner("kit.data.W[0]", "import kit.data"),
}
DECORATED = {
    "compiled helper": combiner("compiled()", "from helper import compiled"),
    "helper's helper": combiner("outer.first()", "import outer"),
    "recursion": loading(
        "down(3)", '@numba.njit("f8(i8)")\ndef down(n): return down(n - 1) if n else W[0]'
    ),
    "signature": loading("whole(W[0] * 1.25)", 'whole = numba.njit("i8(f8)")(lambda x: x)'),
    "tabs and an inner function": loading(
        "first()",
        "if W.size:\n\t@numba.njit(fastmath={'nnan'})\n\tdef first():\n"
        "\t\tdef inner(at: int) -> float:\n\t\t\treturn W[at]\n\t\treturn inner(0)",
    ),
    "vectorize": loading("times(1.0)", 'times = numba.vectorize(["f8(f8)"])(lambda x: x * W[0])'),
    "cfunc": loading("times(1.0)", 'times = numba.cfunc("f8(f8)")(lambda x: x * W[0])'),
    "jitable": loading("first()", "@numba.extending.register_jitable\ndef first(): return W[0]"),
    "overload": loading(
        "first()",
        """
        def first():
            raise NotImplementedError

        @numba.extending.overload(first)
        def choose():
            return lambda: W[0]
        """,
    ),
    "jitclass": loading(
        "Box(1.0).first",
        """
        @numba.experimental.jitclass([("x", numba.float64)])
        class Box:
            def __init__(self, x):
                self.x = x

            @property
            def first(self):
                return self.x * W[0]
        """,
    ),
    "C function of SciPy": loading(
        "W[0] * exp2(0.0)",
        """
        at = numba.extending.get_cython_function_address("scipy.special.cython_special", "exp2")
        exp2 = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_double)(at)
        """,
    ),
}


def write_plugin(folder, source, group="combiner", yaml="table: w.npy"):
    files = {**HELPERS, "mine.py": source, "mine.yaml": f"file: mine.py\n{yaml}"}
    write_files(folder / group, files)


def write_number(folder, number, monkeypatch):
    np.save(folder / "w.npy", [number, 1 - number])
    write_files(folder, {"w.json": json.dumps({"w": number}), "w.csv": str(number)})
    monkeypatch.setenv("PLUGIN_W", str(number))
