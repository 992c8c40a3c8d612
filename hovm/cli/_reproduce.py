"""The reproduce command."""

from typing import Any

from hovm import paper
from hovm.cli._studies import connect
from hovm.cli._text import describe_cost


def reproduce(
    figures: list[str],
    out: str,
    format: str = "png",
    from_data: str | None = None,
    scheduler: str | None = None,
    dry_run: bool = False,
    quiet: bool = False,
    **options: Any,
) -> None:
    if from_data and dry_run:
        print("0 runs to do: --from-data only draws.")
        return
    if from_data:
        written = paper.redraw(from_data, figures, out=out, format=format)
    else:
        print(describe_cost(paper.estimate(figures, out=out, **options)), flush=True)
        if dry_run:
            return
        with connect(scheduler) as client:
            written = paper.reproduce(
                figures, out=out, format=format, executor=client, progress=not quiet, **options
            )
    print("\n".join(f"Wrote {path}" for path in written))
