import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import hovm

CLEAN = "x,y,theta\n1.5,2.25,0.5\n3,0.125,-3\n"
SAME_TABLE = {
    "clean": CLEAN.encode(),
    "bom": CLEAN.encode("utf-8-sig"),
    "utf16": CLEAN.encode("utf-16"),
    "utf16 unmarked": CLEAN.encode("utf-16-be"),
    "crlf": CLEAN.replace("\n", "\r\n").encode(),
    "cr": CLEAN.replace("\n", "\r").encode(),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ",").encode(),
    "quoted decimal commas": b'"x","y","theta"\n"1,5","2,25","0,5"\n"3","0,125","-3"\n',
    "tabs": CLEAN.replace(",", "\t").encode(),
    "spaces": b"  X     Y   Angle\n  1.5  2.25  0.5\n  3  0.125  -3",
    "units": b"x [m]  y [m]  theta (rad)\n1.5 2.25 0.5\n3 0.125 -3\n",
    "savetxt": b"# x y theta\n1.5e+00 2.25e+00 5e-01\n3 0.125 -3\n",
    "title": b"Flock of 2, day 1\n\n" + CLEAN.encode(),
    "comment naming columns": b"# columns are x y theta\n" + CLEAN.encode(),
    "blank rows": b"x,y,theta\n\n1.5,2.25,0.5\n,,\n# more\n3,0.125,-3\n\n",
    "extra columns": "id,Theta,café,Y,X\n0,0.5,a b,2.25,1.5\n1,-3,,0.125,3\n".encode("cp1252"),
    "trailing delimiter": CLEAN.replace("\n", ",\n").encode(),
}


def assert_is_the_table(path):
    frame = hovm.read_state(path, box=5)
    assert_allclose(frame.positions, [[1.5, 2.25], [3, 0.125]])
    assert_allclose(frame.angles, [0.5, -3])


@pytest.mark.parametrize("name", SAME_TABLE)
def test_tables_as_people_save_them(tmp_path, name):
    (tmp_path / "state.csv").write_bytes(SAME_TABLE[name])
    assert_is_the_table(tmp_path / "state.csv")


def test_velocities_in_csv_and_parquet(tmp_path):
    sim = hovm.Simulation.from_state([[1.5, 2.25], [3, 0.125]], [0.5, -3], box=5)
    table = sim.to_frame().drop(columns="theta").rename(columns=str.upper)
    table.to_csv(tmp_path / "state.csv")
    table.to_parquet(tmp_path / "state.parquet")
    assert_is_the_table(tmp_path / "state.csv")
    assert_is_the_table(tmp_path / "state.parquet")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x,y,theta\n1,2,3\n\n1,,3\n", "line 4: y is missing"),
        ("x,y,theta\n1,2,NaN\n", "line 2: theta is missing"),
        ("x,y,theta\n1,2,3\n#N/A,2,3\n", "line 3: x is missing"),
        ("x,y,theta\n1,2,3\n#DIV/0!,2,3\n", "line 3: x is missing"),
        ("x;y;theta\n1;2;3\n#NV;2;3\n", "line 3: x is missing"),
        ("x,y,theta\n1,2,3\n####,2,3\n", "line 3: x is missing"),
        ("x,y,theta\n1,2\n", "line 2: theta is missing"),
        ("x y theta id\n1 2 7\n", "line 2: it has 3 values"),
        ("x,y,theta\n1,5,2,5,0,5\n", "line 2: it has 6 values"),
        ("x,y,theta\n1,2,0\n1,2,270\n", "line 3: the angle 270 looks like degrees"),
        ("x,y,angle (deg)\n1,2,3\n", "degrees"),
        ("x,y,theta_deg\n1,2,3\n", "header"),
        ("x;y;theta\n1,5;2.5;0\n", "both '.' and ','"),
        ("x,y,vx,vy\n1,2,0,0\n", "line 2: vx and vy are 0"),
        ("x,y,X,theta\n1,2,3,4\n", "two columns for x"),
        ("x,y,theta\n", "no particles"),
        ("1,2,3\n", "header"),
        ("", "header"),
        ("PAR1 and no more", "damaged Parquet"),
        ("PK\x03\x04", "spreadsheet"),
    ],
)
def test_bad_tables_name_the_row_or_the_cause(tmp_path, text, message):
    (tmp_path / "state.csv").write_text(text)
    with pytest.raises(ValueError, match=message):
        hovm.read_state(tmp_path / "state.csv", box=5)


def test_missing_value_in_parquet(tmp_path):
    pd.DataFrame({"x": [1, np.nan], "y": 1, "angle": 0}).to_parquet(tmp_path / "state.parquet")
    with pytest.raises(ValueError, match="row 2: x is missing"):
        hovm.read_state(tmp_path / "state.parquet", box=5)


def test_positions_wider_than_the_box_get_a_warning(tmp_path):
    (tmp_path / "state.csv").write_text(CLEAN)
    with pytest.warns(UserWarning, match="wrapped"):
        assert hovm.read_state(tmp_path / "state.csv", box=1).positions.max() == 0.5
