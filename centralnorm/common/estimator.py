"""The base of the estimators, which validate, call an algorithm and store its record."""

from abc import ABCMeta, abstractmethod
from typing import Any, Generic, TypeVar

from sklearn.base import BaseEstimator
from sklearn.utils import Tags

from centralnorm.common.blocks import contiguous

Model = TypeVar("Model")


class Estimator(BaseEstimator, Generic[Model], metaclass=ABCMeta):
    """An estimator whose whole fitted state is one frozen record, and the names of its columns."""

    n_features_in_: int

    @property
    def model_(self) -> Model:
        """The fitted record, for the package's own use: its form may change in any release."""
        return self._model

    @model_.setter
    def model_(self, model: Model) -> None:
        self._model: Model = contiguous(model)
        for name, value in self._attributes(self._model).items():
            setattr(self, name, value)

    @abstractmethod
    def _attributes(self, model: Model) -> dict[str, Any]:
        """Return the public fitted attributes, by name."""

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags
