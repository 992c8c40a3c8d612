"""The data collapse of finite-size scaling."""

from matplotlib.axes import Axes

from hovm import analysis
from hovm.analysis.tables import TableOrResult, side, table_of
from hovm.plot._style import axes, bars, finish, points, styled

_SCALED = {
    "order": ("beta_over_nu", 1, r"$\langle v_a \rangle \, L^{\beta/\nu}$"),
    "chi": ("gamma_over_nu", -1, r"$\chi \, L^{-\gamma/\nu}$"),
    "binder": ("beta_over_nu", 0, "binder"),
}


def collapse(
    summary: TableOrResult,
    quantity: str = "order",
    ax: Axes | None = None,
    length: str | None = None,
) -> Axes:
    """The curves of all sizes, scaled by `analysis.critical_exponents`. They fall on one curve
    where those exponents hold.

    Args:
        summary: A Result or its summary, with one family of sizes.
        quantity: "order", "chi" or "binder".
        ax: The axes to draw on; a new figure without them.
        length: As for `analysis.critical_exponents`.
    """
    if quantity not in _SCALED:
        raise ValueError(f"quantity must be 'order', 'chi' or 'binder', not {quantity!r}")
    summary = table_of(summary, "summary")
    fits = analysis.critical_exponents(summary, length)
    if len(fits) > 1:
        raise ValueError(f"the table holds {len(fits)} families of sizes: select one")
    fit, (exponent, sign, name) = fits.iloc[0], _SCALED[quantity]
    if fit[["eta_c", "one_over_nu", exponent]].isna().any():
        raise ValueError(f"there are no exponents to scale by: {fit['note'] or 'widen eta'}")
    ax = axes(ax, about=summary)
    for rows, line in styled(summary, along=["eta"]):
        size = side(rows, length).iloc[0]
        x = (rows["eta"] - fit["eta_c"]) * size ** fit["one_over_nu"]
        scale = size ** (sign * fit[exponent])
        points(ax, x, scale * rows[quantity], scale * bars(rows, quantity), **line, linestyle="")
    return finish(ax, r"$(\eta - \eta_c) \, L^{1/\nu}$", name)
