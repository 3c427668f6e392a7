"""Reads a file as the commands do, without a model, so that tests can look at the cells."""

import numpy as np

from causalgrammar._notices import collecting
from causalgrammar.data.cells.reading import gather_cells
from causalgrammar.data.io.read_options import ReadOptions
from causalgrammar.data.io.reader import open_table
from causalgrammar.spec.language.parser import parse_spec

SPEC = "node {s, k}: categorical\nnode {x, z, y}: continuous\nsensitive s\noutcome y\n{s, k, x, z} -> y\n"


def read(path, names="s x k", spec=SPEC, **flags):
    """Each named column's numbers or texts, with None for a missing number. `.said` has the notices."""
    names = names.split()
    flags = {"names" if flag == "header" else flag: value for flag, value in flags.items()}
    with collecting() as notices, open_table(str(path), ReadOptions(names, **flags)) as data:
        cells = gather_cells(parse_spec(spec), data, names)
    found = {name: [None if np.isnan(x) else x for x in values.tolist()] for name, values in cells.numbers.items()}
    found |= {name: [column.texts[code] for code in column.codes] for name, column in cells.texts.items()}
    return Reading(found, " ".join(notices))


class Reading(dict):
    def __init__(self, columns, said):
        super().__init__(columns)
        self.said = said
