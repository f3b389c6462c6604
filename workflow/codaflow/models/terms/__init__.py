"""The numerics of each type of term. Its keys are in ``codaflow.study.terms``."""

from codaflow.core.plugins import Registry
from codaflow.models.terms.base import Term
from codaflow.models.terms.exponential import Exponential
from codaflow.models.terms.own import own_term
from codaflow.models.terms.pore_pressure import PorePressure
from codaflow.models.terms.regressor import Regressor
from codaflow.models.terms.relaxation import Relaxation
from codaflow.models.terms.reservoir import Reservoir
from codaflow.models.terms.seasonal import Seasonal
from codaflow.models.terms.state_variable import StateVariable
from codaflow.models.terms.thermal import Thermal
from codaflow.models.terms.tides import Tides
from codaflow.models.terms.trend import Trend

_BUILT_IN: dict[str, type[Term]] = {
    "exponential": Exponential,
    "pore_pressure": PorePressure,
    "regressor": Regressor,
    "relaxation": Relaxation,
    "reservoir": Reservoir,
    "seasonal": Seasonal,
    "state_variable": StateVariable,
    "thermal": Thermal,
    "tides": Tides,
    "trend": Trend,
}
TERMS = Registry("term", own_term, _BUILT_IN)
