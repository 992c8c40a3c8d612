"""What does a soft core do to the triadic transition?"""

from typing import Any

import matplotlib.pyplot as plt

import hovm


@hovm.behaviour(constants={"core": 0.3, "stiffness": 0.2})
def soft_core(me: Any, neighbours: Any, p: Any) -> None:
    for other in neighbours:
        if 0 < other.distance < p.core:
            force = p.stiffness * (p.core / other.distance - 1)
            me.push_x -= force * other.dx
            me.push_y -= force * other.dy


def main(n: int = 400, steps: int = 4000, realizations: int = 4) -> None:
    result = hovm.sweep(
        behaviour=[None, soft_core], n=n, eta=["0.4:0.8:0.2", "1:2:0.1", "2.2:2.6:0.2"],
        start=["random", "ordered"], t_eq=steps, t_sample=steps // 2, realizations=realizations,
        out="results-repulsion",
    )  # fmt: skip
    panels = hovm.plot.transition(result)
    plt.gcf().set_figheight(5)  # room for the legend
    hovm.plot.save(panels, "triadic-with-repulsion.png", dpi=110)
    table = result.summary.pivot(index="eta", columns=["behaviour", "start"], values="order")
    print(table.round(2).to_string())


if __name__ == "__main__":
    main()
