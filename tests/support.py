"""Short ways to write specs and to run the compiler."""

import itertools
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import strategies as st

import ddlang
from ddlang import pipeline
from ddlang.ir.diagnostics import Source
from ddlang.ir.effort import Effort
from ddlang.language.program import load

ROOT = Path(__file__).parent.parent
EXAMPLES = ROOT / "examples"
SHERBROOKE = f'load "{EXAMPLES / "sherbrooke.json"}"'

FIELDS, Z, ZZ, FAR, ZZZ = "X, Y, Z on qubits", "Z on qubits", "ZZ on edges", "ZZ on distance(2)", "ZZZ on paths(3)"
EXCHANGE = "XX + YY + ZZ on edges"
CHIRALITY = "XYZ + YZX + ZXY - XZY - YXZ - ZYX on triangles"
DM = "XY - YX, YZ - ZY, ZX - XZ on edges"
KITAEV = "XX on x_bonds, YY on y_bonds, ZZ on z_bonds"


def spec(device, terms, recipe="suppress rest", more=""):
    """A device that is only a layout may leave the keyword out. The terms are called t0, t1 and so on."""
    layout = "layout " * ("(" in device.split(";")[0] and not device.startswith("load"))
    named = "; ".join(f"t{index} = {term}" for index, term in enumerate(terms))
    return f"device {{ {layout}{device} }}\nhamiltonian {{ {named} }}\nrecipe main {{ {recipe} }}\n{more}\n"


def program(text):
    return load(Source("spec.dd", text))


def problem(*parts):
    return program(spec(*parts)).problem(None)


def build(*parts):
    return pipeline.build(problem(*parts), Effort())


def schedule(*parts):
    return build(*parts).schedule


def refusal(code, function, *arguments):
    """The rendered message of an error that must have this code."""
    with pytest.raises(ddlang.Error) as caught:
        function(*arguments)
    assert caught.value.diagnostics[0].code == code, str(caught.value)
    return str(caught.value)


def run(*arguments, **options):
    return subprocess.run(
        [sys.executable, "-m", "ddlang", *map(str, arguments)], capture_output=True, text=True, **options
    )


def ibm_file(backend, kind):
    import qiskit_ibm_runtime

    return Path(qiskit_ibm_runtime.__file__).parent / f"fake_provider/backends/{backend}/{kind}_{backend}.json"


def words(qubits, most):
    """Random Pauli words over all the qubits, with 1 to `most` letters that are not I."""
    every = map("".join, itertools.product("IXYZ", repeat=qubits))
    return st.sampled_from([word for word in every if 0 < qubits - word.count("I") <= most])


def on_all(word_list, qubits):
    return f"{', '.join(word_list)} on [{'-'.join(map(str, range(qubits)))}]"
