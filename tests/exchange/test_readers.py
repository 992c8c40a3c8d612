import numpy as np
import pandas as pd
import pytest
from following_advice import advice_on_refusal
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
    "commas in data": b"# x y theta\n1.5,2.25,0.5\n3, 0.125, -3\n",
    "commas in header": b"# x, y, theta\n1.5 2.25 0.5\n3 0.125 -3\n",
    "fortran": b"x y theta\n0.15D+01 0.225d1 0.5000+000\n3. 0.125Q0 -.3D+01\n",
    "units row": b"x,y,theta\n[m],[m],[rad]\n1.5,2.25,0.5\n3,0.125,-3\n",
    "constant z": b"x,y,z,theta\n1.5,2.25,7,0.5\n3,0.125,7,-3\n",
    "a header on each page": b"id,x,y,theta\n7,1.5,2.25,0.5\nid,x,y,theta\n3,3,0.125,-3\n",
    "trailing delimiter": CLEAN.replace("\n", ",\n").encode(),
}


def assert_is_the_table(path, **keywords):
    frame = hovm.read_state(path, box=5, **keywords)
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
        ("\x01\x02\0\0\0\0\x03\0\0\0\x07\x07", "binary file"),
        ("x,y,theta\nm,m,deg\n1,2,3\n", "degrees"),
        ("x,y,theta\nm,mm,rad\n1,2,3\n", "x in m and y in mm"),
        ("x,y,theta\nNA,NA,NA\n1,2,3\n", "line 2: x is missing"),
        ("x,y\n1,2\n", "has no headings"),
        ("x,y,z,theta\n1,1,1,0\n2,2,4,1\n", "three-dimensional, and needs vx, vy and vz"),
        ("x,y,vx,vy,vz\n1,1,1,0,1\n", "no column z"),
        ("id,x,y,theta\n0,1,1,0\n1,1,1,0\n0,1,1,0\n", "add a step column"),
        ("t,id,x,y,theta\n0,4,1,1,0\n0,4,2,2,0\n", "line 3: id 4 comes twice"),
        ("run,t,x,y,theta\n0,0,1,1,0\n1,0,2,2,0\n", "several runs"),
        ("x y theta\n1 2 3\ny x theta\n1 2 3\n", "line 3: a second header"),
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


def test_a_numpy_array_is_named_and_the_advice_works(tmp_path):
    array = np.array([[1.5, 2.25, 0.5], [3, 0.125, -3]])
    np.save(tmp_path / "state.npy", array)
    (by_position, _) = advice_on_refusal(tmp_path / "state.npy", "NumPy array", box=5)
    assert_is_the_table(tmp_path / "state.npy", **by_position)
    assert_is_the_table(array, **by_position)


def dump(step, columns, *atoms):
    head = f"ITEM: TIMESTEP\n{step}\nITEM: NUMBER OF ATOMS\n2\nITEM: BOX BOUNDS pp pp pp\n"
    return head + f"-1 4\n0 5\n-0.5 0.5\nITEM: ATOMS {columns}\n" + "\n".join(atoms) + "\n"


TWO_FRAMES = {
    "step": "step,x,y,theta\n0,1,1,0\n0,2,2,0\n1,1.5,2.25,0.5\n1,3,0.125,-3\n",
    "time, shuffled": "id,time (s),x,y,theta\n10,.2,3,.125,-3\n"
    "9,.1,1,1,0\n9,.2,1.5,2.25,.5\n10,.1,2,2,0",
    "ids by particle": "particle x y theta\na 1 1 0\na 1.5 2.25 0.5\nb 2 2 0\nb 3 0.125 -3\n",
    "headers": "# x y theta\n1 1 0\n2 2 0\n# x y theta\n1.5 2.25 0.5\n3 0.125 -3\n",
    "bare headers": "x,y,theta\nm,m,rad\n1,1,0\n2,2,0\n"
    "x,y,theta\nm,m,rad\n1.5,2.25,.5\n3,.125,-3\n",
    "titles": "# x y theta\n# step 0\n1 1 0\n2 2 0\n\n# step = 1\n1.5 2.25 0.5\n3 0.125 -3\n",
    "pandas index": ",x,y,theta\n0,1,1,0\n1,2,2,0\n0,1.5,2.25,0.5\n1,3,0.125,-3\n",
    "lammps": dump(0, "id element xs ys vx vy", "2 C .4 .4 1 0", "1 C .2 .2 1 0")
    + dump(1, "id x y z theta", "2 2 0.125 0 -3", "1 0.5 2.25 0 0.5"),
}


@pytest.mark.parametrize("name", TWO_FRAMES)
def test_several_frames_in_one_file(tmp_path, name):
    path = tmp_path / "frames"
    path.write_text(TWO_FRAMES[name])
    assert_is_the_table(path)
    first, last = hovm.read_trajectory(path, box=5)
    assert_allclose(first.positions, [[1, 1], [2, 2]])
    assert (first.step, last.step) == (0, 1)


def test_frames_in_parquet(tmp_path):
    (tmp_path / "a.csv").write_text(TWO_FRAMES["time, shuffled"])
    pd.read_csv(tmp_path / "a.csv").to_parquet(tmp_path / "a.parquet")
    assert_is_the_table(tmp_path / "a.parquet")
    assert hovm.read_state(tmp_path / "a.parquet", box=5).ids.tolist() == [9, 10]


def test_blocks_without_a_mark_get_a_warning(tmp_path):
    (tmp_path / "a.dat").write_text("x y theta\n1 1 0\n2 2 0\n\n\n1 2 0\n2 3 0\n")
    with pytest.warns(UserWarning, match="2 equal blocks"):
        hovm.read_state(tmp_path / "a.dat", box=5)


@pytest.mark.parametrize(
    "text",
    [
        dump(7, "id x y ix iy vx vy", "1 0 1 2 -1 0 1", "2 0 0 0 0 0 1"),
        dump(7, "id xu yu mux muy", "1 10 -4 0 1", "2 0 0 0 1"),
    ],
)
def test_a_dump_brings_its_box_and_its_images(tmp_path, text):
    (tmp_path / "a.dump").write_text(text)
    frame = hovm.read_state(tmp_path / "a.dump")
    assert (frame.box, frame.step, frame.angles[0]) == ((5, 5), 7, np.pi / 2)
    assert [*frame.positions[0], *frame.unwrapped[0]] == [1, 1, 11, -4]
    (tmp_path / "a.dump").write_text(text[: text.rindex("\n2 ")])
    with pytest.raises(ValueError, match="1 of its 2 atoms"):
        hovm.read_state(tmp_path / "a.dump")
