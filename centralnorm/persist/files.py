"""Save fitted estimators as JSON files, and load them."""

import hashlib
import json
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from centralnorm import __version__
from centralnorm.common.atomic import PathLike, atomic_path, expand_home
from centralnorm.common.warning import noting
from centralnorm.detect.model import DetectorModel
from centralnorm.models.observations import Observations
from centralnorm.persist import version_1, version_2
from centralnorm.persist.schema.estimators import ESTIMATORS, read_estimator, write_estimator

FORMAT = "centralnorm-model"
FORMAT_VERSION = 3
#: What turns each earlier version into the next.
_MIGRATIONS = (version_1.migrate, version_2.migrate)
#: Objects and lists lie at most this deep within each other: twice what any version has needed.
MOST_LEVELS = 32


def save(estimator: Any, path: PathLike) -> None:
    """Write a fitted estimator to a JSON file that holds no pickle and no training rows.

    The file is written whole or not at all, and every later release will load it.

    Parameters
    ----------
    estimator : fitted estimator
        Any of centralnorm's.
    path : str or path

    Examples
    --------
    >>> import tempfile
    >>> import centralnorm as cn
    >>> X = cn.datasets.load_topgear()[["MPG", "Weight"]]
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     cn.save(cn.CutoffDetector().fit(X), f"{folder}/cars.json")
    ...     cn.load(f"{folder}/cars.json").feature_names_in_
    array(['MPG', 'Weight'], dtype=object)
    """
    if type(estimator) not in (kinds := [kind for kind, _ in ESTIMATORS.values()]):
        names = ", ".join(kind.__name__ for kind in kinds)
        raise TypeError(
            f"Cannot save a {type(estimator).__name__}. Pass one of {names}; "
            "for a pipeline, save its centralnorm step."
        )
    check_is_fitted(estimator)
    model = write_estimator(estimator)
    document = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "written_by": __version__,
        "sha256": _checksum(model),
        "model": model,
    }
    with atomic_path(expand_home(path)) as draft:
        draft.write_text(json.dumps(document, separators=(",", ":")) + "\n", encoding="ascii")


def load(path: PathLike) -> Any:
    """Read an estimator that `save` wrote. It gives the results that the saved one gave.

    A file of format 2 may give corrected probabilities and sure marks.

    Raises
    ------
    ValueError
        If the file is no model file, is damaged, or has a newer format than this release knows.
    """
    document = _read_document(expand_home(path))
    try:
        if document["sha256"] != _checksum(document["model"]):
            raise ValueError("its checksum does not match")
        model = document["model"]
        for migrate in _MIGRATIONS[document["format_version"] - 1 :]:
            model = migrate(model)
        estimator = read_estimator(model)
        _try_out(estimator)
    except (
        ArithmeticError,
        AttributeError,
        LookupError,
        TypeError,
        ValueError,
    ) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else error
        raise ValueError(
            f"{path} is damaged ({cause}). Restore it, or fit the model again."
        ) from error
    return estimator


def _read_document(path: Path) -> dict[str, Any]:
    try:
        document = json.loads(path.read_bytes())
    except RecursionError:
        raise _too_deep(path) from None
    except ValueError as error:
        raise ValueError(
            f"{path} is damaged or is no centralnorm model file: it is not valid JSON."
        ) from error
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise ValueError(f"{path} is no centralnorm model file. centralnorm.save writes those.")
    version = document.get("format_version")
    if type(version) is not int or version < 1:
        raise ValueError(f"{path} is damaged: its format version is {version!r}.")
    if version > FORMAT_VERSION:
        raise ValueError(
            f"{path} has format version {version}, newer than the {FORMAT_VERSION} that "
            f"centralnorm {__version__} reads. Upgrade centralnorm."
        )
    if _depth(document) > MOST_LEVELS:
        raise _too_deep(path)
    return document


def _too_deep(path: Path) -> ValueError:
    return ValueError(
        f"{path} is damaged or is no centralnorm model file: it nests more than {MOST_LEVELS} "
        "levels deep."
    )


def _depth(document: Any) -> int:
    depth, level = 0, [document]
    while level := [value for value in level if isinstance(value, dict | list)]:
        depth += 1
        level = [item for one in level for item in (one.values() if isinstance(one, dict) else one)]
    return depth


def _checksum(model: Any) -> str:
    text = json.dumps(model, sort_keys=True, separators=(",", ":"), allow_nan=False)
    return hashlib.sha256(text.encode()).hexdigest()


def _try_out(estimator: Any) -> None:
    """Run an empty row through the model, so that parts that do not fit together fail now."""
    if not estimator.n_features_in_:
        return
    names = getattr(estimator, "feature_names_in_", None)
    row = np.full((1, estimator.n_features_in_), np.nan)
    table = row if names is None else pd.DataFrame(row, columns=names)
    with noting(aloud=False):
        for method in ("weights", "cells", "distances", "predict"):
            if hasattr(estimator, method):
                getattr(estimator, method)(table)
    model = estimator.model_
    if isinstance(model, DetectorModel) and (model.context.groupings or model.overlap):
        last = [[len(grouping.categories) - 1 for grouping in model.context.groupings]]
        model.score(Observations(row, np.array(last, dtype=int)).along(np.zeros(1), None))
