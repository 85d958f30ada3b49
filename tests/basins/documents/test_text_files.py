from pathlib import Path

import pytest

from basins import InputError
from basins.documents.text_files import decode

ENCODINGS = ["utf-8", "utf-8-sig", "cp1252", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-le", "utf-32-be"]
HEADINGS = [
    "Vm",
    "V (µV)",
    "# 37 °C",
    "# Zelle ä",
    "Température;Vm",
    "Zeit (µs);U",
    "# Müller’s Größe – 5 €",
]
BODIES = [
    "-60.5\n-55.25\n-58\n",
    "0;-60,5\n1;-55,2\n2;-58,1\n",
    "".join(f"{i}\t{-60 + i / 8}\n" for i in range(400)),
    "[model]\ni0 = -1\n",
    '[reset]\ndistribution = "delta"\nv0 = [0, 1]\nepsilon = 0.3\n',
]


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_small_specs_and_tables_are_decoded(encoding):
    for text in (f"{heading}\n{body}" for heading in HEADINGS for body in BODIES):
        for line_end in ("\n", "\r\n", "\r"):
            assert decode(text.replace("\n", line_end).encode(encoding), Path("a")) == text


@pytest.mark.parametrize("text", ["1.5\n", "v\n1.8\n1.9\n1.8\n2.4\n", "Vm\n−60.5\n−55.2\n", "η\n0;-60,5\n", ""])
def test_utf_8_is_read_as_such_however_little_it_looks_like_prose(text):
    assert decode(text.encode(), Path("a")) == text


def test_binary_content_is_refused():
    with pytest.raises(InputError, match="not a text file"):
        decode(bytes(range(256)) * 3, Path("a"))
