"""Not in the paper: Figure 3(c) with triads whose three particles are all neighbours."""

from matplotlib.figure import Figure

from hovm import plot
from hovm.paper._recipe import Data, Study, letter

ALPHAS = [0, 0.1, 0.4]


def _triangles(alpha: float, eta: object, realizations: int) -> Study:
    # The integer engine has no triangles. A run costs about thirty of the default rule's.
    keywords = {"triads": "triangles", "precision": "double", "alpha": alpha, "eta": eta}
    return Study("sweep", keywords | {"realizations": realizations}, "triangles")


STUDIES = [
    _triangles(0, [0.5, 1, 2, 2.5, 3], 2),
    _triangles(0, "1.2:1.8:0.1", 4),
    _triangles(0.1, "1.5:5:0.5", 2),
    _triangles(0.4, "3:5.5:0.5", 2),
]


def draw(data: Data, figure: Figure) -> None:
    figure.set_size_inches(11, 3.5)
    letter(plot.transition(data.tables["triangles"], figure.subplots(1, 3)))
