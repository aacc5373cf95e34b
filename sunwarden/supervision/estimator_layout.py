"""The estimator's part of a Layout. A coordinator and a guard each save an estimator."""

from sunwarden.estimation.belief import Unknown
from sunwarden.estimation.past_model import Term
from sunwarden.supervision.fields import names_of

ESTIMATOR_AXES = {
    "estimator.state.belief.best": (names_of(Unknown),),
    "estimator.state.belief.covariance": (names_of(Unknown), names_of(Unknown)),
    "estimator.state.past.belief.best": (names_of(Term),),
    "estimator.state.past.belief.covariance": (names_of(Term), names_of(Term)),
}
ESTIMATOR_MOVED: dict[str, str | None] = {
    "estimator.state.recent.deepest": "estimator.state.capacity.deepest",
    "estimator.state.fade.shown": "estimator.state.fade.carried",
    "estimator.state.fade.most_shown": None,
}
