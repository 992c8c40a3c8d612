"""Made-up tracks of animals and particles, and the faults that trackers put into them.

Tracks are arrays of frames x individuals x 2, in a tank of side 400, with usual moves of about 2.
"""

import numpy as np

SIDE = 400


def _reflected(positions):
    return SIDE - np.abs(positions % (2 * SIDE) - SIDE)


def _walk(rng, speeds, turning=0.2):
    angles = rng.uniform(0, 7, speeds.shape[1]) + rng.normal(0, turning, speeds.shape).cumsum(0)
    moves = speeds[..., None] * np.dstack([np.cos(angles), np.sin(angles)])
    return _reflected(rng.uniform(0, SIDE, moves.shape[1:]) + moves.cumsum(0))


def _cruising(rng, shape):
    return 2 * rng.lognormal(0, 0.2, shape)


def fish(rng, shape):
    return _walk(rng, _cruising(rng, shape))


def darting_fish(rng, shape):
    """One move in a hundred is 5 to 20 times as long, in a new direction."""
    darts = rng.random(shape) < 0.01
    speeds = np.where(darts, 2 * rng.uniform(5, 20, shape), _cruising(rng, shape))
    return _walk(rng, speeds, turning=np.where(darts, 2, 0.2))


def startled_school(rng, shape):
    """Now and then all dart at once, ten times as fast, and slow down over a few frames."""
    boost = np.convolve(rng.random(shape[0]) < 0.02, 10 * 0.7 ** np.arange(12))[: shape[0]]
    return _walk(rng, _cruising(rng, shape) * (1 + np.minimum(boost, 12)[:, None]))


def stop_and_go(rng, shape):
    """They rest for four fifths of the time, and the tracker jitters."""
    walking = np.repeat(rng.random((shape[0] // 5 + 1, shape[1])) < 0.2, 5, axis=0)[: shape[0]]
    tracks = _walk(rng, _cruising(rng, shape) * walking)
    return tracks + rng.normal(0, 0.03, tracks.shape)


def rest_and_run(rng, shape):
    """They rest for nine tenths of the time, and then cross an eighth of the tank in each frame."""
    running = np.repeat(rng.random((shape[0] // 3 + 1, shape[1])) < 0.1, 3, axis=0)[: shape[0]]
    tracks = _walk(rng, 50.0 * running)
    return tracks + rng.normal(0, 0.3, tracks.shape)


def whole_pixels(rng, shape):
    return np.round(_walk(rng, 0.4 * _cruising(rng, shape)))


def brownian(rng, shape):
    return _walk(rng, rng.rayleigh(1.7, shape), turning=10)


def spread_of_speeds(rng, shape):
    """The fastest are some thousand times as fast as the slowest."""
    return _walk(rng, np.tile(10 ** rng.uniform(-1.5, 1.5, shape[1]), (shape[0], 1)))


def often_lost(rng, shape):
    tracks = fish(rng, shape)
    is_lost = np.repeat(rng.random((shape[0] // 10 + 1, shape[1])) < 0.2, 10, axis=0)
    tracks[is_lost[: shape[0]]] = np.nan
    return tracks


def levy_flights(rng, shape):
    """The chance of a move longer than l falls as 1 / l^2, without end."""
    return _walk(rng, 1.4 * (1 + rng.pareto(2, shape)), turning=10)


SOUND = (
    fish, darting_fish, startled_school, stop_and_go, rest_and_run, whole_pixels, brownian,
    spread_of_speeds, often_lost, levy_flights,
)  # fmt: skip


def traded_ids(tracks):
    """From the middle frame on."""
    middle = len(tracks) // 2
    tracks[middle:, [0, 1]] = tracks[middle:, [1, 0]]
    return tracks


def shifted_ids(tracks):
    """The list of individuals closes up while one is lost, for three frames."""
    lost = slice(len(tracks) // 2, len(tracks) // 2 + 3)
    tracks[lost, 1:-1] = tracks[lost, 2:]
    tracks[lost, -1] = np.nan
    return tracks


def missed_frames(tracks):
    middle = len(tracks) // 2
    return np.delete(tracks, range(middle, middle + 4), axis=0)


def stray_detection(tracks):
    middle = len(tracks) // 2
    tracks[middle, 0] = (tracks[middle, 0] + SIDE / 2) % SIDE
    return tracks


def hidden_period(tracks):
    return tracks % (SIDE / 4)


def swapped_axes(tracks):
    return tracks.swapaxes(0, 1)


FAULTS = (traded_ids, shifted_ids, missed_frames, stray_detection, hidden_period, swapped_axes)
