"""Files whose meaning has to be worked out: each is read rightly, or asked about."""

import numpy as np
import pandas as pd
import pytest
from following_advice import advice_on_refusal, msd
from numpy.testing import assert_allclose

import hovm
from hovm import analysis
from hovm.exchange import _text

START = np.array([[2.0, 3], [6, 8], [9, 1]])


def tracks(move=(0.3, 0.4), times=range(4), **columns):
    """Three individuals in straight lines, unwrapped."""
    rows = [(t, k, *(START[k] + np.multiply(move, t))) for t in times for k in range(3)]
    return pd.DataFrame(rows, columns=["frame", "id", "x", "y"]).assign(**columns)


def test_positions_a_little_outside_the_box_are_wrapped_ones(saved):
    table = tracks((0.4, 0), range(8))
    table.loc[table["x"] > 10.3, "x"] -= 10
    table.loc[table["id"] == 0, "x"] -= 2.1
    assert msd(saved(table), 10) == pytest.approx(0.16)
    with pytest.warns(UserWarning, match="span"):
        assert msd(saved(tracks((7, 0))), box=10) == pytest.approx(49)


@pytest.mark.parametrize("speed", [8, 12])
def test_velocities_show_a_flock_that_goes_round_between_frames(saved, speed):
    path = saved(tracks((speed, 0), vx=speed, vy=0).eval("x = x % 10"))
    assert hovm.read_state(path, 10).angles.tolist() == [0] * 3
    (ignoring,) = advice_on_refusal(path, "crosses (0.8|1.2) of the box", box=10)
    assert msd(path, 10, **ignoring) == pytest.approx(4)
    advice_on_refusal(path, "cannot come from displacements", box=10, headings="displacements")
    unwrapped = tracks((speed, 0), vx=speed, vy=0).eval("xu = x\nyu = y\nx = x % 10")
    assert msd(saved(unwrapped), 10) == pytest.approx(speed**2)


def test_headings_against_the_motion_or_each_other_are_asked_about(saved):
    path = saved(tracks(vx=-0.3, vy=-0.4))
    stored, moved = advice_on_refusal(path, "point against the displacements", box=10)
    assert [
        hovm.read_state(path, 10, **keywords).headings[0, 0] for keywords in (stored, moved)
    ] == pytest.approx([-0.6, 0.6])
    assert advice_on_refusal(path, "against the shortest way", box=10, **stored) == [moved]
    path = saved(tracks(vx=0.3, vy=0.4, theta=-0.6))
    choices = advice_on_refusal(path, "orientations and velocities in .* disagree", box=10)
    assert [
        hovm.read_state(path, 10, **keywords).angles[0] for keywords in choices
    ] == pytest.approx([-0.6, np.arctan2(4, 3)])


def test_of_two_ids_the_user_chooses_and_a_bad_one_is_seen(saved):
    table = (
        tracks((0.03, 0.04)).rename(columns={"id": "TrackID"}).eval("id = (TrackID + frame) % 3")
    )
    path = saved(table)
    right, wrong = advice_on_refusal(path, "several columns that could be the id", box=10)
    assert msd(path, 10, **right) == pytest.approx(0.0025)
    assert hovm.describe_file(path, 100, **wrong).columns["id"] == "id"
    for named in ({}, wrong):  # naming a column says nothing of whether it is sound
        path = saved(table.drop(columns="TrackID"))
        assert advice_on_refusal(path, "leaps between", box=100, **named) == [{"jumps": "trust"}]
    relabelled_ids = table["TrackID"] + 5
    for harmless in (relabelled_ids, table.index):
        assert msd(saved(table.assign(id=harmless, group_id=1)), 10) == pytest.approx(0.0025)


@pytest.mark.parametrize(
    ("name", "labels"), [("RunId", [0, 1]), ("eta", [0.5, 1.5]), ("tank", "ab")]
)
def test_a_column_that_tells_runs_apart_is_named(saved, name, labels):
    runs = [tracks((0.1 * (k + 1), 0)).assign(**{name: label}) for k, label in enumerate(labels)]
    path = saved(pd.concat(runs))
    where = advice_on_refusal(path, f"several runs, 2 by its column {name}", box=10)[0]
    assert msd(path, 10, **where) == pytest.approx(0.01)
    assert msd(path, 10, where=[f"{name}={labels[1]}"]) == pytest.approx(0.04)
    advice_on_refusal(
        path, f"no row with {name} = 7; it has {labels[0]}, {labels[1]}", where={name: 7}
    )


def test_times_count_in_their_usual_interval_across_a_gap(saved):
    table = tracks(times=[0, 1, 2, 7, 8]).eval("time = 0.3 + frame / 30").round(3)
    frames = list(hovm.read_trajectory(saved(table.drop(columns="frame")), 20))
    found = analysis.mean_squared_displacement(frames)
    assert [frame.step for frame in frames] == [0, 1, 2, 7, 8]
    assert_allclose(found["msd"], 0.25 * found["lag"] ** 2)
    advice_on_refusal(saved(tracks(times=[0, 0.5, 1.25, 1.8])), "not evenly spaced", box=20)


def test_animals_that_come_go_and_rest(saved):
    path = saved(
        "frame,fish,X/px,Y/px\n0,a,100,50\n0,b,300,50\n1,a,103,54\n1,b,300,50\n1,c,9,9\n"
        "2,a,,\n2,c,12,13\n3,a,109,62\n3,c,15,17\n"
    )
    frames = list(hovm.read_trajectory(path, columns={"id": "fish"}, radius=250))
    assert [f.ids.tolist() for f in frames] == [[*"ab"], [*"abc"], ["c"], [*"ac"]]
    assert [f.resting.sum() for f in frames] == [1, 1, 0, 1]
    assert analysis.nematic_order(frames)["polar"].tolist() == pytest.approx([1] * 4)
    found = analysis.mean_squared_displacement(frames)
    assert found["msd"].tolist() == pytest.approx([75 / 4, 100, 225])
    assert analysis.cluster_sizes(frames)["size"].max() == 3
    assert analysis.profile(frames, 2, "x")["order"][0] == pytest.approx(1)
    assert (frames[0].open_sides, frames[0].box) == ("xy", (291, 53))
    assert "1 without a position" in str(hovm.describe_file(path, columns={"id": "fish"}))


def test_an_empty_column_does_not_put_everyone_to_rest(saved):
    assert hovm.read_state(saved(tracks(theta=None))).headings[0].tolist() == pytest.approx(
        [0.6, 0.8]
    )
    advice_on_refusal(saved(tracks(vx=0.3, vy=None)), "line 2: vy is missing")


def test_tracks_in_open_space_have_no_neighbours_across_it_and_no_leaps(saved):
    table = tracks((0, 0.1))
    frames = hovm.read_trajectory(saved(table), radius=3)
    assert analysis.cluster_sizes(frames)["size"].tolist() == [1]
    path = saved(tracks((0.7, 0), range(14)).eval("x = x % 10"))
    cut, _ = advice_on_refusal(path, "leap from side to side.*box is needed")
    assert [msd(path, **cut), msd(path, box=10)] == pytest.approx([0.49, 0.49])


def test_walls_of_a_table_stand_at_zero_or_about_it(saved):
    table = tracks((0.1, 0.1))
    for shift in (0, -5):
        frame = hovm.read_state(saved(table.eval(f"y = y + {shift}")), 10, walls="y")
        assert_allclose(frame.positions, START + 0.3)
    advice_on_refusal(saved(table.eval("y = y + 4")), "beyond a wall", box=10, walls="y")


def test_a_constant_z_for_each_walker_is_asked_about(saved):
    path = saved(tracks().eval("z = 1.6 + id / 10"))
    flat, deep = advice_on_refusal(path, "body height", box=20)
    assert [hovm.read_state(path, 20, **keywords).dim for keywords in (flat, deep)] == [2, 3]


def test_rows_without_ids_are_followed_only_where_their_moves_bear_it_out(saved):
    table = tracks(theta=0.9).drop(columns="id")
    assert msd(saved(table), 20) == pytest.approx(0.25)
    table.iloc[[6, 7]] = table.iloc[[7, 6]].to_numpy()
    path = saved(table)
    (insisting,) = advice_on_refusal(path, "has no id", box=20)
    assert msd(path, 20, **insisting) > 10


def dump(step, columns, *atoms, sides="pp pp pp", top=10):
    head = (
        f"ITEM: TIMESTEP\n{step}\nITEM: NUMBER OF ATOMS\n{len(atoms)}\nITEM: BOX BOUNDS {sides}\n"
    )
    return head + f"0 10\n0 {top}\n-0.5 0.5\nITEM: ATOMS {columns}\n" + "\n".join(atoms) + "\n"


def test_a_dump_without_ids_has_an_order_and_no_displacement(saved):
    path = saved(
        "".join(dump(k, "type xu yu mux muy", f"3 {k} 1 1 0", f"7 {k} 5 1 0") for k in (0, 1))
    )
    assert analysis.nematic_order(hovm.read_trajectory(path))["polar"].tolist() == [1, 1]
    (insisting,) = advice_on_refusal(path, "no id, and LAMMPS reorders")
    assert msd(path, **insisting) == 1


def test_species_keep_their_numbers_when_one_is_absent(saved):
    columns = "id type x y xs ys mux muy"
    text = dump(0, columns, "1 3 1 2 .1 .2 1 0", "2 7 5 5 .5 .5 1 0") + dump(
        1, columns, "2 7 6 5 .6 .5 1 0"
    )
    first, last = hovm.read_trajectory(saved(text))
    assert first.species.tolist() == [0, 1]
    assert last.species.tolist() == [1]
    assert last.positions.tolist() == [[6, 5]]
    with pytest.warns(UserWarning, match="last frame is left out"):
        assert hovm.read_state(saved(text[:-5])).step == 0


@pytest.mark.parametrize(
    ("flag", "walls", "open_sides"), [("ss", "", "y"), ("fm", "", "y"), ("ff", "y", "")]
)
def test_the_sides_of_a_dump(saved, flag, walls, open_sides):
    def frame(k):
        atoms = f"1 {1 + k / 10} -0.004 1 0", f"2 {5 + k / 10} 9.9 1 0"
        return dump(k, "id x y mux muy", *atoms, sides=f"pp {flag} pp", top=10 + k / 5)

    path = saved(frame(0) + frame(1))
    last = hovm.read_state(path)
    assert (last.walls, last.open_sides, last.positions[0, 1]) == (walls, open_sides, 0)
    assert msd(path) == pytest.approx(0.01)
    assert hovm.read_state(path, walls="xy").open_sides == ""


@pytest.mark.parametrize("cell", ['Lattice="10 0 0 0 12 0 0 0 5" pbc="T F T"', ""])
def test_extended_xyz(saved, cell):
    def frame(t):
        heading = f"2\n{cell} Properties=species:S:1:pos:R:3:id:I:1:velo:R:3 Time={t / 2}\n"
        return heading + f"Fe 9.5 {1 + t} {t / 10} 8 0 1 0.1\nAr 1 {4 + t} 2 3 0 1 0\n"

    path = saved("".join(map(frame, range(3))), "a.txt")
    first, _, last = hovm.read_trajectory(path)
    assert (last.ids.tolist(), last.species.tolist(), last.step) == ([3, 8], [0, 1], 2)
    assert msd(path) == pytest.approx(1.005)
    if cell:
        assert last.open_sides == "y"
        assert first.box == pytest.approx((10, 12, 5))
        advice_on_refusal(saved(frame(0).replace("10 0 0", "10 1 0")), "tilted")
    else:
        assert last.open_sides == "xyz"
        assert first.box == pytest.approx((8.5, 5, 2))
        advice_on_refusal(saved("x"), "header")


def test_an_array_of_frames_and_never_a_pickle(tmp_path):
    array = tracks()[["x", "y"]].to_numpy(copy=True).reshape(4, 3, 2)
    array[2, 1] = np.nan
    path = tmp_path / "a.npy"
    np.save(path, array)
    assert [frame.n for frame in hovm.read_trajectory(path)] == [3, 3, 2, 3]
    assert msd(path) == pytest.approx(0.25)
    np.save(path, np.dstack([array, np.ones((4, 3))]))
    assert hovm.read_state(path, 20, columns={"theta": "z"}).angles.tolist() == [1] * 3
    np.save(path, array.astype(object))
    advice_on_refusal(path, "pickled")


def test_a_round_tank_gets_a_warning_and_a_square_one_none(recwarn):
    places = np.random.default_rng(0).random((3000, 2)) * 100
    analysis.number_fluctuations(hovm.Frame(places, np.zeros(3000), 100, walls="xy"))
    assert not recwarn
    inside = places[np.hypot(*(places - 50).T) < 50]
    with pytest.warns(UserWarning, match="never visited"):
        analysis.number_fluctuations(hovm.Frame(inside, np.zeros(len(inside)), 100, walls="xy"))


@pytest.mark.parametrize("separator", [",", "\t", "   "])
@pytest.mark.parametrize("ending", ["\n", "\r\n"])
def test_the_fast_parser_gives_the_bits_of_the_forgiving_one(saved, monkeypatch, separator, ending):
    table = tracks(np.random.default_rng(0).random(2) / 9, range(9), species=[*"aab"] * 9).sample(
        frac=1, random_state=1
    )
    text = "A title\n" + table.to_csv(index=False).replace(",", separator) + "\n"
    path = saved(text.replace("\n", ending))
    with monkeypatch.context() as patch:
        patch.setattr(_text._TextReader, "_parse_rows", None)
        patch.setattr("hovm.exchange._clean_text._BLOCK_BYTES", 100)
        fast = list(hovm.read_trajectory(path, 20))
    monkeypatch.setattr(_text, "read_clean", lambda *_: None)
    for ours, theirs in zip(fast, hovm.read_trajectory(path, 20), strict=True):
        for name in ("positions", "headings", "ids", "species", "step"):
            assert np.array_equal(getattr(ours, name), getattr(theirs, name))


def test_the_second_argument_is_still_the_start_where_it_was(saved):
    path = saved(tracks())
    assert [frame.step for frame in hovm.read_trajectory(path, 2, box=20)] == [2, 3]
    assert [frame.box for frame in hovm.read_trajectory(path, 20, start=3)] == [(20, 20)]
    path = saved(dump(0, "id x y theta", "1 1 1 0") + dump(5, "id x y theta", "1 2 1 0"))
    assert [frame.step for frame in hovm.read_trajectory(path, 1)] == [5]


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"columns": {"idd": "x"}}, "nearest valid one is 'id'"),
        ({"columns": {"id": "fish"}}, "names 'fish', and .* has the columns frame, id"),
        ({"columns": "id"}, "must be pairs"),
        ({"where": ["id=1", "id=2"]}, "twice"),
        ({"walls": "z"}, "two dimensions"),
        ({"dim": 3}, "no column z"),
        ({"radius": -1}, "radius must be"),
    ],
)
def test_bad_overrides(saved, keywords, message):
    advice_on_refusal(saved(tracks()), message, box=10, **keywords)
