"""Traces each column that a fitted model takes to a node, or refuses the model where the guarantee would be false."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import networkx as nx
import numpy as np

from ..._notices import notify
from ..._text import listing, quote
from ...data.columns import Array
from ...errors import ModelError
from ...spec.graph.compile import shifted_indicators
from ...spec.language.spec import spell
from .column_search import OwnCall
from .frames import Feature, commonest, constant_feature
from .indicators import TELLING_ROWS, indicator_feature
from .own_rows import OwnRows
from .user_model import UserModel

# A cell that fewer rows share may identify a person, and a held cell is written to the model file.
_ANONYMOUS_ROWS = 10


def traced_features(model: UserModel, call: OwnCall) -> tuple[Feature, ...]:
    own, training = call.own, call.own.training
    shifted = shifted_indicators(training.spec, training.plan, training.plan.outcome)
    allowed = {own.nodes[label] for label in own.given}.difference(shifted)
    features: dict[Any, Feature] = {}
    refused: dict[Any, str | None] = {}  # each column that it must not read, with the node behind it
    for label in list(call.labels):
        if own.nodes.get(label) in allowed:
            features[label] = own.feature(label)
            continue
        without = replace(call, labels=[other for other in call.labels if other != label])
        if without.labels and not model.adapter.counts_columns and model.agrees(without.frame, call.answer):
            call = without
            continue
        source = own.nodes.get(call.indicated.get(label))
        indicator = None if own.nodes.get(label) in shifted else indicator_feature(label, own, source)
        if indicator and indicator.node in allowed:
            features[label] = indicator
        elif held := _held(model, call, label):
            features[label] = held
        else:
            refused[label] = indicator.node if indicator else source or own.nodes.get(label)
    if refused:
        raise _refusal(own, refused, shifted)
    _check_copies(model, call, features)
    _describe(own, list(features.values()))
    return tuple(features.values())


def grouped_values_error(own: OwnRows, node: str) -> ModelError:
    cells = own.frame[own.label_of(node)].unique()
    return ModelError(
        f"the estimator needs the raw values of {quote(node)} ({listing(map(quote, cells), 6)}), but the spec groups "
        f"them as {listing(own.training.variables[node].labels, 6)}, and a twin has a group and no raw value. Give "
        "each value a level of its own, train the estimator on the grouped column, or pass it unfitted"
    )


def shifted_error(node: str) -> ModelError:
    return ModelError(
        f"{quote(node)} is discrete and linear, so its twins are not real levels, and the estimator cannot "
        f"read them; write {spell(node)} ~ logistic"
    )


def _held(model: UserModel, call: OwnCall, label: Any) -> Feature | None:
    """A constant for a column that the model asks for, if that is an intercept or changes no row's score."""
    import pandas as pd

    own, column = call.own, call.own.frame[label]
    if column.nunique(dropna=False) == 1:
        # These rows cannot show whether it matters. It may differ in rows that `where` leaves out, or in new ones.
        is_intercept = own.everyones(label).isin([1]).all()
        return constant_feature(label, column, 1) if is_intercept else None
    cell = commonest(column)
    if column.isin([cell]).sum() < _ANONYMOUS_ROWS or not isinstance(cell, str | int | float):
        cell = 0 if column.dtype.kind in "fiubM" else ""
    feature = constant_feature(label, column, cell)
    if cell not in (feature.categories or [cell]):
        feature = replace(feature, categories=[cell])
    held = own.with_column(label, pd.Series(feature.column(own.columns)).array)
    return feature if model.agrees(held.frame[call.labels], call.answer) else None


def _refusal(own: OwnRows, refused: dict[Any, str | None], shifted: list[str]) -> ModelError:
    label, node = next(iter(refused.items()))
    plan = own.training.plan
    if node in shifted:
        return shifted_error(str(node))
    if node in plan.inputs[plan.outcome]:
        return grouped_values_error(own, str(node))
    if node == plan.outcome:
        return ModelError(f"the estimator reads the outcome itself, {quote(label)}; retrain it without that column")
    start = (
        f"the estimator reads {listing(map(quote, refused))}, which the spec does not give the outcome, so unfairness "
        "could pass there uncorrected. "
    )
    if node is not None:
        edge = f"{spell(node)} -> {spell(plan.outcome)}"
        meaning = "" if own.nodes.get(label) == node else f"{quote(label)} indicates a level of {quote(node)}. "
        return ModelError(f"{start}{meaning}Either add that edge, {edge}, or retrain without it")
    return ModelError(
        f"{start}If {quote(label)} is computed from other columns, compute it with `let`, or inside a Pipeline or a "
        "function, so that it follows them in each twin. If it is a fact of its own, declare it with an edge to the "
        "outcome and an edge from each of its causes, the sensitive ones included. Or retrain without it"
    )


def _check_copies(model: UserModel, call: OwnCall, features: dict[Any, Feature]) -> None:
    """A sensitive attribute's indicator or code that is declared as a node of its own would stay put in every twin."""
    own, training = call.own, call.own.training
    declared = [name for name in training.plan.sensitive if name not in training.classes]
    for label, feature in features.items():
        node = feature.node
        if not node or node in training.plan.sensitive:
            continue
        copied = [
            name
            for name in declared
            if (_follows_number if name in training.bands else _is_copy)(own.columns[node], own.columns[name])
        ]
        if not copied:
            continue
        shuffled = own.frame[label].sample(frac=1, random_state=0).array
        if model.agrees(own.with_column(label, shuffled).frame[call.labels], call.answer):
            continue
        fact = f"{quote(copied[0])} settles {quote(node)} in every row, and the estimator reads it"
        fix = (
            f"Remove the node {spell(node)} from the spec. A column of 0 and 1 then moves with {quote(copied[0])}; "
            "make any other from it, inside a Pipeline or a function"
        )
        if copied[0] in training.bands:
            fix = f"Remove the node {spell(node)} from the spec, and make it inside a Pipeline or a function"
        if not nx.has_path(training.spec.graph, copied[0], node):
            raise ModelError(f"{fact}, yet no twin would change it, so the direct effect would be hidden. {fix}")
        notify(f"{fact}, so its direct effect is counted as an effect through {quote(node)}. {fix}")


def _is_copy(values: Array, levels: Array) -> bool:
    """Whether everyone of a level has one value, in too many rows for that to be chance."""
    codes = np.unique(values, return_inverse=True)[1]
    width = len(np.unique(levels))
    unusual = len(codes) - np.bincount(codes).max()
    if unusual < TELLING_ROWS or len(codes) < TELLING_ROWS * width:
        return False
    return len(np.unique(codes * (int(levels.max()) + 1) + levels)) == width


def _follows_number(values: Array, numbers: Array) -> bool:
    """Whether the number settles the values: they only rise with it, only fall, or change at a few cut-offs."""
    codes = np.unique(values, return_inverse=True)[1]
    order = np.argsort(numbers, kind="stable")
    steps = np.diff(codes[order])
    if len(codes) - np.bincount(codes).max() < TELLING_ROWS or steps[np.diff(numbers[order]) == 0].any():
        return False
    return bool(
        (steps >= 0).all()
        or (steps <= 0).all()
        or np.count_nonzero(steps) < 2 * (codes.max() + 1) <= len(codes) / TELLING_ROWS
    )


def _describe(own: OwnRows, features: list[Feature]) -> None:
    indicators = [f for f in features if f.node and own.nodes.get(f.label) != f.node]
    for node in dict.fromkeys(feature.node for feature in indicators):
        labels = listing(quote(feature.label) for feature in indicators if feature.node == node)
        notify(f"the estimator's indicators of {quote(node)} are made from it for every row and twin: {labels}")
    for feature in features:
        if not feature.node and own.frame[feature.label].nunique(dropna=False) > 1:
            notify(
                f"the estimator asks for {quote(feature.label)}, which changed no score in {len(own.frame):,} rows, so "
                "it is held at one value"
            )
