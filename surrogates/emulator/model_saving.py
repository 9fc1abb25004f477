"""The models in the file of a saved emulator. The data and they give the same posteriors again."""

from dataclasses import replace
from typing import Any

import numpy as np

from surrogates.emulator import curve_saving
from surrogates.emulator.checksums import is_intact
from surrogates.emulator.learnt import Learnt
from surrogates.emulator.level_curve import LevelCurve
from surrogates.emulator.output import OutputModel
from surrogates.layer.calibration import HeldOut
from surrogates.layer.curve_validation import CurveValidation
from surrogates.layer.data import Data
from surrogates.layer.members import Member
from surrogates.layer.widths import Widths
from surrogates.recipes import from_recipe, to_recipe

# Rounding differs between machines. These shares of the range and of the spread allow for it.
_OF_RANGE, _OF_SPREAD = 1e-6, 0.02
_DRIFTED = "its models no longer predict what they did when it was saved"
_COUNTED = ("rows", "folds", "units")  # the held-out rows' whole numbers
_RANKING = ["output", "surrogate", "transform", "nrmse", "weight"]


def models_data(learnt: Learnt, probes: np.ndarray) -> dict[str, Any]:
    """Of one level, with its predictions of the `probes`."""
    content = {
        "ranking": learnt.ranking,
        "blends": {name: _model_data(model) for name, model in learnt.models.items()},
        "predictions": listed(learnt.bands(probes)),
    }
    if learnt.curves:
        content["components"] = {
            name: {
                "transform": curve.fitted.posterior.transform.kind,
                "folds": curve.folds.tolist(),
                "blends": list(map(_model_data, curve.fitted.components)),
                "predictions": curve_saving.probed(curve, learnt.inputs.features(probes)).tolist(),
            }
            for name, curve in learnt.curves.items()
        }
    return content


def restore(learnt: Learnt, content: dict[str, Any]) -> str | None:
    """Give every level its models. Returns why they are unfit, if they are."""
    require(content["version"] == 1 or is_intact(content, "models"), "their checksum")
    probes = np.array(content["probes"], dtype=float)
    for level, kept in zip(learnt.chain, [*content.get("cheap_models", ()), content], strict=True):
        if not _restore_level(level, kept, probes):
            return _DRIFTED
    return None


def _restore_level(learnt: Learnt, content: dict[str, Any], probes: np.ndarray) -> bool:
    learnt.ranking = [{key: row[key] for key in _RANKING} for row in content["ranking"]]
    require(learnt.ranking or not len(learnt.outputs.columns), "the ranking")
    for row in learnt.ranking:
        row |= {key: float(row[key]) for key in ("nrmse", "weight") if row[key] is not None}
    for name in learnt.outputs:
        kept = content["blends"][name]
        if on_level := learnt.on_level(name, (kept.get("trend", "none"),)):
            learnt.models[name] = on_level.on_top(_model(kept, on_level.rest))
        else:
            learnt.models[name] = _model(kept, learnt.data(name))
        require(np.isfinite(learnt.validation(name)["rmse"]), "the held-out errors")
    learnt.place_curves()
    calibrate = learnt.modelling is None or learnt.modelling.calibrate
    for name, curve in learnt.curves.items():
        kept, data = content["components"][name], curve.data(learnt.inputs, learnt.cells)
        Y, blends = curve.fitted.values[curve.is_known], kept["blends"]
        study = CurveValidation(Y, np.array(kept["folds"]), kept["transform"], len(blends))
        models = [_model(b, replace(data, y=y)) for b, y in zip(blends, study.scores, strict=True)]
        curve.fitted.adopt(study, models, calibrate)
        if isinstance(curve, LevelCurve):
            curve.add_up(calibrate)
        X = learnt.inputs.features(probes)
        if not curve_saving.predicts_as_before(curve, X, kept["predictions"]):
            return False
    if not learnt.models:
        return True
    then, now = np.array(content["predictions"], dtype=float), learnt.bands(probes)
    spans = (learnt.outputs.max() - learnt.outputs.min()).to_numpy()[:, None]
    allowed = _OF_RANGE * spans + _OF_SPREAD * then[:, 1] + 1e-12 * abs(then[:, 0])
    return now.shape == then.shape and bool((abs(now - then) <= allowed[:, None]).all())


def _model(kept: dict[str, Any], data: Data) -> OutputModel:
    items = from_recipe(kept["members"])
    members = [Member(item["surrogate"], item["transform"], item["seed"]) for item in items]
    starts = [
        item["start"] if "start" in item else item["tuning"]["starts"].get(item["transform"])
        for item in items
    ]
    held_out = HeldOut(
        **{
            key: np.array(item, np.intp if key in _COUNTED else float)
            for key, item in kept["held_out"].items()
        }
    )
    model = OutputModel.restored(members, starts, list(map(float, kept["weights"])), held_out, data)
    if widths := kept.get("widths"):
        model.widths = Widths(np.array(widths["terms"], dtype=float), float(widths["lift"]))
    return model


def require(holds: Any, what: str) -> None:
    if not holds:
        raise ValueError(f"a fault in {what}")


def _model_data(model: OutputModel) -> dict[str, Any]:
    members = [
        {"surrogate": m.surrogate, "transform": m.transform, "seed": m.seed, "start": start}
        for m, start in zip(model.members, model.starts, strict=True)
    ]
    return {
        "members": to_recipe(members),
        "weights": model.weights.tolist(),
        "held_out": {
            k: item.tolist() for k, item in vars(model.held_out).items() if item is not None
        },
        "widths": model.widths
        and {"terms": model.widths.terms.tolist(), "lift": model.widths.lift},
    } | ({"trend": model.trend} if model.trend else {})


def listed(array: np.ndarray) -> Any:
    """With null for NaN, which JSON lacks."""
    return np.where(np.isnan(array), np.array(None), array.astype(object)).tolist()
