"""What users would write without causalgrammar."""

import logging

import numpy as np
import pandas as pd


def fit_gcm(graph, frame, linear):
    from dowhy import gcm

    gcm.config.disable_progress_bars()
    logging.getLogger("dowhy").setLevel(logging.ERROR)
    model = gcm.InvertibleStructuralCausalModel(graph)
    if linear:
        for node in graph:
            additive = gcm.AdditiveNoiseModel(gcm.ml.create_linear_regressor())
            model.set_causal_mechanism(node, additive if graph.in_degree(node) else gcm.EmpiricalDistribution())
    else:
        gcm.util.general.set_random_seed(0)
        gcm.auto.assign_causal_mechanisms(model, frame[list(graph)])
    gcm.fit(model, frame[list(graph)])
    return model


def causes_of(spec):
    import networkx as nx

    graph = nx.DiGraph(spec.graph)
    graph.remove_node(spec.outcome)
    return graph


def gcm_twins(model, frame, group):
    from dowhy import gcm

    interventions = {name: lambda _, level=level: level for name, level in group.items()}
    return gcm.counterfactual_samples(model, interventions, observed_data=frame[list(model.graph)])


def group_shares(frame, sensitive):
    shares = frame.value_counts(list(sensitive), normalize=True)
    return [(dict(zip(sensitive, levels, strict=True)), share) for levels, share in shares.items()]


def gcm_aa(model, classifier, shares, frame):
    """The double sum: each group's twin, under each group's label."""
    total = np.zeros(len(frame))
    for group, share in shares:
        twins = gcm_twins(model, frame, group)[list(classifier.feature_names_in_)]
        for label, weight in shares:
            total += share * weight * classifier.predict_proba(twins.assign(**label))[:, 1]
    return total


def trees():
    from lightgbm import LGBMClassifier

    return LGBMClassifier(verbose=-1, random_state=0)


def decorrelated_scorer(features, sensitive, truth):
    from fairlearn.preprocessing import CorrelationRemover

    remover = CorrelationRemover(sensitive_feature_ids=list(sensitive)).fit(features)
    classifier = trees().fit(pd.DataFrame(remover.transform(features)), truth)
    return lambda rows: classifier.predict_proba(pd.DataFrame(remover.transform(rows[features.columns])))[:, 1]


def adult_features(*frames):
    """The columns of adult.cfg, as numbers."""
    numbers = ["age", "education_num", "hours_per_week", "capital_gain", "capital_loss"]
    both = pd.concat(frames, keys=range(len(frames)))
    encoded = pd.get_dummies(both[[*numbers, "marital_status", "workclass", "occupation"]], dtype=float)
    encoded = encoded.assign(sex=1.0 * (both.sex == "Male"), race=1.0 * (both.race == "White"))
    return [encoded.loc[key] for key in range(len(frames))]


def parity_scores(train, truth, test, sensitive=("sex", "race"), blind=False):
    """The chance of a positive decision under fairlearn's randomised classifier. `blind` hides `sensitive` from it."""
    from fairlearn.reductions import DemographicParity, ExponentiatedGradient

    read = [name for name in train if not (blind and name in sensitive)]
    reduction = ExponentiatedGradient(trees(), DemographicParity())
    reduction.fit(train[read], truth, sensitive_features=train[list(sensitive)])
    used = reduction.weights_[reduction.weights_ > 0]
    return sum(weight * reduction.predictors_[index].predict(test[read]) for index, weight in used.items())


def group_threshold_scores(train, truth, test, sensitive=("sex", "race"), draws=20):
    """The same under fairlearn's randomised thresholds, one for each joint group."""
    from fairlearn.postprocessing import ThresholdOptimizer

    optimiser = ThresholdOptimizer(estimator=trees(), constraints="demographic_parity", predict_method="predict_proba")
    optimiser.fit(train, truth, sensitive_features=train[list(sensitive)])
    groups = test[list(sensitive)]
    return np.mean([optimiser.predict(test, sensitive_features=groups, random_state=n) for n in range(draws)], axis=0)


def _calibration_split(train, truth):
    """Post-processors need scores of rows that the model has not seen, so a third of the rows are kept for them."""
    held = np.arange(len(train)) % 3 == 0
    return train[~held], truth[~held], train[held], truth[held]


def _joint(frame, sensitive):
    return frame.groupby(list(sensitive)).ngroup().to_numpy()


def equipy_scores(train, truth, test, sensitive=("sex", "race")):
    """EquiPy moves scores to their Wasserstein barycentre, one attribute after another. It needs no outcomes."""
    from equipy.fairness import MultiWasserstein

    model, transport = trees().fit(train, truth), MultiWasserstein()
    transport.fit(model.predict_proba(train)[:, 1], train[list(sensitive)].reset_index(drop=True))
    return transport.transform(model.predict_proba(test)[:, 1], test[list(sensitive)].reset_index(drop=True))


def error_parity_scores(train, truth, test, sensitive=("sex", "race"), draws=5):
    """The chance of a positive decision under error-parity's randomised thresholds, one for each joint group."""
    from error_parity import RelaxedThresholdOptimizer

    fitting, fitting_truth, held, held_truth = _calibration_split(train, truth)
    model = trees().fit(fitting, fitting_truth)
    optimiser = RelaxedThresholdOptimizer(
        predictor=lambda rows: model.predict_proba(rows)[:, 1], constraint="demographic_parity", tolerance=0.0
    )
    optimiser.fit(held, held_truth.to_numpy().astype(int), group=_joint(held, sensitive))
    return np.mean([optimiser(test, group=_joint(test, sensitive)) for _ in range(draws)], axis=0)


def oxonfair_scores(train, truth, test, sensitive=("sex", "race"), ratio=0.8):
    """OxonFair's best scores with this ratio for the first attribute, which it infers from the other columns.

    Its search over all four joint groups takes minutes, and bounds the mean ratio of their pairs, not the lowest.
    """
    from oxonfair import DataDict, FairPredictor, group_metrics

    fitting, fitting_truth, held, held_truth = _calibration_split(train, truth)
    inputs, held_inputs, new = (rows.drop(columns=list(sensitive)).to_numpy() for rows in (fitting, held, test))
    model, groups = trees().fit(inputs, fitting_truth.astype(int)), trees().fit(inputs, _joint(fitting, sensitive[:1]))
    validation = DataDict(held_truth.to_numpy().astype(int), held_inputs, _joint(held, sensitive[:1]))
    predictor = FairPredictor(model, validation, inferred_groups=groups, use_fast="hybrid")
    predictor.fit(group_metrics.accuracy, group_metrics.disparate_impact, ratio)
    scores = np.asarray(predictor.predict_proba({"data": new}))
    return 0.5 + (scores[:, 1] - scores[:, 0]) / 2
