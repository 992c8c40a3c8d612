"""The data folder: the few tables that the figures need, and the record of their making."""

from collections import defaultdict
from pathlib import Path
from typing import cast

import pandas as pd

from hovm._support import read_json, write_json
from hovm.paper._recipe import Data, Record, Study
from hovm.storage import read_table, refuse_foreign, write_table, writer_of
from hovm.studies import Result

_RECORD = "record.json"


def write_record(folder: Path, figures: list[str], budget: str, seed: int, precision: str) -> None:
    command = f"python -m hovm reproduce {' '.join(figures)} --budget {budget} --seed {seed}"
    record = {"command": command, "budget": budget, "seed": seed, "figures": figures}
    write_json(folder / _RECORD, "paper-data", record | {"precision": precision})


def _read_record(folder: Path) -> Record:
    if not (folder / _RECORD).is_file():
        raise ValueError(f"{folder} is not a data folder of `reproduce`: it has no {_RECORD}")
    return cast(Record, read_json(folder / _RECORD, "paper-data"))


def precision_of(out: Path | None) -> str:
    """The integer engine for a new folder; an older one keeps what it was begun with."""
    if out is None or not (out / "data" / _RECORD).exists():
        return "fixed"
    record = _read_record(out / "data")
    if "precision" in record:
        return record["precision"]
    # Before the precision was recorded, the budget decided it.
    if record["budget"] == "paper":
        return "double"
    return "mixed"


def drawn_already(out: Path, budget: str, seed: int) -> list[str]:
    """The figures whose data `out` holds. Refuses a folder that this call must not write to."""
    if not (out / "data" / _RECORD).exists():
        refuse_foreign(out / "data", "data folder")
        refuse_foreign(out, "reproduction", ours=("data",))
        return []
    record = _read_record(out / "data")
    if (record["budget"], record["seed"]) != (budget, seed):
        raise ValueError(
            f"{out} holds budget {record['budget']} with seed {record['seed']}, not {budget} with "
            f"{seed}: choose another folder"
        )
    return record["figures"]


def _tables_of(study: Study, result: Result) -> dict[str, pd.DataFrame]:
    """The tables that the figures need from one study folder, by their names in the data folder."""
    further = {name: getattr(result, attribute) for name, attribute in study.further_tables.items()}
    curves = {f"{study.table_name}-{name}": result.observed(name) for name in result.curve_names}
    return {study.table_name: study.reduce(result)} | further | curves


def write_tables(folder: Path, studies: list[Study], results: dict[str, Result]) -> None:
    """Write the tables of the results, given by study folder. Tables of one name are joined."""
    study_by_folder = {study.folder: study for study in studies}
    tables = defaultdict(list)
    for study_folder, result in sorted(results.items()):
        for name, table in _tables_of(study_by_folder[study_folder], result).items():
            tables[name].append(table)
    joined = {name: pd.concat(parts, ignore_index=True) for name, parts in tables.items()}
    write_named_tables(folder, joined)


def write_named_tables(folder: Path, tables: dict[str, pd.DataFrame]) -> None:
    for name, table in tables.items():
        holds_curves = "histogram" in table or "abscissa" in table
        write_table(table, folder / f"{name}.parquet", csv=not holds_curves)


def read(folder: Path) -> Data:
    record = _read_record(folder)
    paths = list(folder.glob("[!.]*.parquet"))  # hidden files are writes that did not finish
    tables = {path.stem: read_table(path) for path in paths}
    return Data(record, tables, tuple(sorted({writer_of(path) for path in paths})))
