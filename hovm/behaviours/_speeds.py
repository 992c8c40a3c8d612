"""The speeds of a flock whose behaviour may set them."""

import warnings

from hovm import _core
from hovm.behaviours._runner import BehaviourRunner, nominal_speeds
from hovm.frame import Floats
from hovm.model import Model


def speeds_of(model: Model, engine: _core.Engine, runner: BehaviourRunner | None) -> Floats:
    """Each particle's speed in the last step or, where that is not on record, in the next."""
    if runner is None:
        return nominal_speeds(model)
    speeds = runner.speeds(engine.step)
    if speeds is not None:
        return speeds
    try:
        return _speeds_in_next_step(model, engine, runner)
    except (ValueError, ImportError) as error:
        warnings.warn(
            f"these velocities have the model's speed, which the behaviour {model.behaviour} may "
            f"change. Only a step could tell, but {error}",
            stacklevel=4,
        )
        return nominal_speeds(model)


def _speeds_in_next_step(model: Model, engine: _core.Engine, runner: BehaviourRunner) -> Floats:
    """A copy takes the step, so the flock itself stays as it is."""
    trial_runner = BehaviourRunner(model, runner.memory(engine.step))
    trial_runner.get_ready()
    trial = _core.make_engine(model, engine.seed, trial_runner)
    state, ids = engine.get_state()
    trial.set_state(state, ids, engine.step)
    trial_runner.run(trial, 1, 1, None)
    speeds = trial_runner.speeds(trial.step)
    assert speeds is not None
    return speeds
