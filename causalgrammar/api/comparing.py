"""Compares the choices of what to correct in one spec, or several specs, on the same held-out rows."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from .._notices import collecting
from ..analysis.variants.figures import ComparedVariants, Variant
from ..data.cells.table import as_pandas, frame_table
from ..data.io.atomic import write_text
from ..errors import UsageError
from ..report import variants as views
from ..spec.language.spec import Spec
from .engine import checked_path, checked_seed
from .holdout import checked_share
from .spec_files import as_spec
from .variant_trials import CompareRequest, compare_variants

if TYPE_CHECKING:
    import pandas as pd

_SpecLike = Spec | str | os.PathLike[str]


class VariantComparison:
    """What `compare` found. Printed, it is what the command prints.

    Examples
    --------
    >>> import numpy as np, pandas as pd, causalgrammar as cg
    >>> random = np.random.default_rng(0)
    >>> sex = random.integers(0, 2, 400)
    >>> grade = sex + random.normal(size=400)
    >>> people = pd.DataFrame({"sex": sex, "grade": grade, "pay": 2 * grade + random.normal(size=400)})
    >>> spec = "node sex: binary\\nnode {grade, pay}: continuous\\nsensitive sex\\noutcome pay\\nsex -> grade -> pay"
    >>> compared = cg.compare(spec, people)
    >>> len(compared.table)
    4
    """

    def __init__(self, compared: ComparedVariants, notices: Iterable[str] = ()) -> None:
        self._compared = compared
        self._notices = tuple(notices)

    @property
    def table(self) -> pd.DataFrame:
        """The figures, with a row for each variant.

        Returns
        -------
        pandas.DataFrame
            Indexed by the variants' names. Each attribute has columns such as `gap:sex` and `ratio:sex`. Each figure
            has a `:difference` from the first variant's, and that difference's `:margin`.

        Examples
        --------
        >>> list(compared.table.index)
        ['as written', 'correct none', 'correct all', 'keep grade']
        """
        import pandas as pd

        variants = self._compared.variants
        return pd.DataFrame(map(_table_row, variants), pd.Index([each.name for each in variants], name="variant"))

    def to_dict(self) -> dict[str, Any]:
        """The figures as plain data.

        Returns
        -------
        dict
            What `causalgrammar compare --json` prints.

        Examples
        --------
        >>> compared.to_dict()["variants"][3]["correct"]
        'correct none'
        """
        compared = self._compared
        return {
            "predictor": compared.predictor,
            "rule": compared.rule,
            "rows": compared.rows,
            "training_rows": compared.training_rows,
            "advantaged": dict(compared.advantaged),
            "small_levels": {name: list(levels) for name, levels in compared.small_levels.items()},
            "first": compared.measured[0].name,
            "variants": [_variant_dict(variant) for variant in compared.variants],
            "notices": list(self._notices),
        }

    def __repr__(self) -> str:
        return views.comparison_text(self._compared, self._notices)

    def _repr_html_(self) -> str:
        return views.comparison_html(self._compared, self._notices)


def compare(
    specs: _SpecLike | Sequence[_SpecLike] | Mapping[str, _SpecLike],
    frame: Any,
    *,
    predictor: str = "aa",
    decide: str | None = None,
    favourable: object = None,
    holdout: float = 0.25,
    seed: int = 0,
    report: str | os.PathLike[str] | None = None,
    assume_identified: bool = False,
) -> VariantComparison:
    """Show what keeping or correcting each descendant does, or how much a result rests on the choice of spec.

    Parameters
    ----------
    specs : spec, or list or dict of specs
        Each is a Spec, its text or its file. Of one spec, the variants differ in what they correct. Several are
        themselves the variants, under their files' names or the dict's keys, and must have one outcome and population.
    frame : table
        A pandas, polars or Arrow table with the specs' columns.
    predictor : str
        The predictor that is measured.
    decide : str, optional
        The decision rule behind the selection ratios. For a discrete outcome, the default is `"threshold=0.5"`.
    favourable : level, list of levels, "high" or "low", optional
        The outcome that a person wants, if the spec does not say.
    holdout : float
        The share of the rows on which every variant is measured. They are fitted on the rest.
    seed : int
        For every random choice.
    report : path, optional
        An HTML file to write as well.
    assume_identified : bool
        Measure a variant even if a backdoor path is open in it.

    Returns
    -------
    VariantComparison

    Examples
    --------
    >>> import numpy as np, pandas as pd, causalgrammar as cg
    >>> random = np.random.default_rng(0)
    >>> sex = random.integers(0, 2, 4000)
    >>> grade = sex + random.normal(size=4000)
    >>> people = pd.DataFrame({"sex": sex, "grade": grade, "pay": 2 * grade + random.normal(size=4000)})
    >>> spec = "node sex: binary\\nnode {grade, pay}: continuous\\nsensitive sex\\noutcome pay\\nsex -> grade -> pay"
    >>> cg.compare(spec, people).table["gap:sex"].abs().round().to_dict()
    {'as written': 0.0, 'correct none': 2.0, 'correct all': 0.0, 'keep grade': 2.0}
    """
    path = None if report is None else checked_path(report)
    share, seed = checked_share(holdout), checked_seed(seed)
    request = CompareRequest(named_specs(specs), predictor, decide, favourable, share, seed, assume_identified)
    with collecting() as notices:
        compared = compare_variants(request, [frame_table(as_pandas(frame))])
    if path is not None:
        write_text(path, views.comparison_page(compared, request.specs, notices))
    return VariantComparison(compared, notices)


def named_specs(specs: object) -> dict[str, Spec]:
    """Each under its key, its file's path, or else its place in the list."""
    if isinstance(specs, Mapping):
        named = {str(name): as_spec(spec) for name, spec in specs.items()}
    else:
        named = {}
        for place, spec in enumerate(map(as_spec, specs if isinstance(specs, list | tuple) else [specs]), 1):
            file = spec.nodes[spec.outcome].place.file
            name = f"spec {place}" if file.startswith("<") else file
            named[f"{name} ({place})" if name in named else name] = spec
    if not named:
        raise UsageError("compare needs at least one spec")
    return named


def _variant_dict(variant: Variant) -> dict[str, Any]:
    differences = {
        kind: {key: asdict(difference) for key, difference in found.items()}
        for kind, found in variant.differences.items()
    }
    return {
        "name": variant.name,
        "corrected": list(variant.corrected),
        "correct": "\n".join(variant.correct_lines),
        "reason": variant.reason,
        **({"accuracy": None, "auc": None} | variant.accuracy),
        "gaps": dict(variant.gaps),
        "ratios": dict(variant.ratios),
        "worst": variant.worst,
        "level_gaps": variant.level_gaps,
        "moved": variant.moved,
        "changed": variant.changed,
        "selected": variant.selected,
        "gained": variant.gained,
        "lost": variant.lost,
        "differences": differences.pop("accuracy", {}) | differences,
    }


def _table_row(variant: Variant) -> dict[str, Any]:
    row: dict[str, Any] = {}
    margins: dict[str, float | None] = {}
    for kind, prefix in (("accuracy", ""), ("gaps", "gap:"), ("ratios", "ratio:")):
        row |= {prefix + key: value for key, value in getattr(variant, kind).items()}
        for key, difference in variant.differences.get(kind, {}).items():
            margins |= {f"{prefix}{key}:difference": difference.estimate, f"{prefix}{key}:margin": difference.margin}
    row |= {"moved": variant.moved, "changed": variant.changed, "selected": variant.selected}
    return row | margins | {"correct": "\n".join(variant.correct_lines), "reason": variant.reason}
