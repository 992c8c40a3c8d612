"""Stops a study as soon as two runs give an observable in forms that cannot be averaged."""

import pyarrow as pa

from hovm.execution._samples import ObservableError
from hovm.storage import Observation, Row, Store, forms, run_schema, why_not_alike


class FormsSeen:
    """The first form of each of the user's observables. Curves may differ between points."""

    def __init__(self, store: Store, names: list[str]) -> None:
        self._protocol = store.protocol
        self._schema = run_schema(store.protocol)
        self._names = names
        self._first_at_point: dict[tuple[str, str], Observation] = {}
        self._first: dict[str, Observation] = {}
        if names:
            for table in store.parts():
                self._compare(table)

    def mismatch(self, rows: list[Row]) -> ObservableError | None:
        """The error to raise if a newly finished run cannot be averaged with the earlier ones."""
        if not (self._names and rows):
            return None
        complaints = self._compare(pa.Table.from_pylist(rows, self._schema))
        if not complaints:
            return None
        return ObservableError(complaints[0])

    def _compare(self, table: pa.Table) -> list[str]:
        """Remember the forms that are new, and describe those that differ from the first.

        An observable is a number everywhere or a curve everywhere. Its abscissae need to agree
        only between the runs of one point.
        """
        complaints = []
        points = table["point"].to_pylist()
        for point, run in zip(points, forms(table, self._protocol), strict=True):
            for name in self._names:
                if run[name].is_empty:
                    continue
                form = run[name]
                first = self._first.setdefault(name, form)
                if (first.abscissa is None) == (form.abscissa is None):
                    first = self._first_at_point.setdefault((point, name), form)
                reason = why_not_alike(first, form)
                if reason:
                    complaints.append(f"the observable {name} {reason}")
        return complaints
