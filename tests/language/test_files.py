from pathlib import Path

import pytest

import ddlang
from support import spec

SPEC = "# Größe\n" + spec('load "map.json"', ["XY - YX on [1-0]"], "rescale t0 by -1; slot 0.05 µs")
SAVED = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 without a mark": lambda text: text.encode("utf-16-be"),
    "Windows-1252": lambda text: text.encode("cp1252"),
    "CRLF": lambda text: text.replace("\n", "\r\n").encode(),
    "CR": lambda text: text.replace("\n", "\r").encode(),
    "tabs": lambda text: text.replace(" ", "\t").encode(),
    "no-break spaces": lambda text: text.replace(" ", "\u00a0").encode(),
    "typography": lambda text: (
        text.replace("-", "\u2212").replace("µ", "μ").replace(' "', " “").replace('" ', "” ").encode()
    ),
}


@pytest.mark.parametrize("form", SAVED)
def test_files_mean_the_same_however_they_were_saved(form):
    results = []
    for save in (str.encode, SAVED[form]):
        Path("spec.dd").write_bytes(save(SPEC))
        Path("map.json").write_bytes(save("[[0, 1],\n [1, 2]]"))
        results.append(ddlang.compile("spec.dd").schedule)
    assert results[0] == results[1]
    assert results[0].duration == 50
