"""The same tracks in each shape that trackers give them: three individuals that move 3 a frame."""

import io

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from following_advice import advice_on_refusal, msd

import hovm
from hovm.cli import main
from hovm.exchange import _text

NINE = pytest.approx(9)
STARTS = np.array([[140.5, 290.1], [276.8, 176.5], [247.9, 108.4]])
TRACKS = STARTS + np.arange(12)[:, None, None] * [1.8, 2.4]  # frames x individuals x 2


def long_table(**names):
    frame, individual = np.indices(TRACKS.shape[:2]).reshape(2, -1)
    x, y = TRACKS.reshape(-1, 2).T
    return pd.DataFrame({"frame": frame, "id": individual, "x": x, "y": y}).rename(columns=names)


def wide_table(pattern):
    """The pattern makes a column's name from the axis and the individual's number."""
    return pd.DataFrame(
        {
            pattern.format(axis=axis, AXIS=axis.upper(), k=k + 1): TRACKS[:, k, column]
            for k in range(3)
            for column, axis in enumerate("xy")
        }
    )


def pose_table(parts=("head", "tail"), names=("scorer", "individuals", "bodyparts", "coords")):
    """As DeepLabCut has it. The tail moves twice as fast, so that a wrong choice would show."""
    columns = {}
    for k in range(3):
        for speed, part in enumerate(parts, start=1):
            x, y = (STARTS[k] + speed * (TRACKS[:, k] - STARTS[k])).T
            for role, values in {"x": x, "y": y, "likelihood": 0.99 + 0 * x}.items():
                columns["model", f"ant{k}", part, role] = values
    return pd.DataFrame(columns).rename_axis(columns=names)


@pytest.fixture(params=["DataFrame", "CSV", "CSV, line by line", "Parquet"])
def given(request, tmp_path, monkeypatch):
    """Hands a table over in each way."""
    if request.param == "CSV, line by line":
        monkeypatch.setattr(_text, "read_clean", lambda *_: None)

    def hand_over(table):
        if request.param == "DataFrame":
            return table
        if request.param == "Parquet":
            table.to_parquet(tmp_path / "tracks")
        else:
            table.to_csv(tmp_path / "tracks", index=table.columns.nlevels > 1)
        return tmp_path / "tracks"

    return hand_over


@pytest.mark.parametrize(
    "names",
    [
        {},
        {"frame": "frame_idx", "id": "track"},
        {"frame": "time_s", "x": "x_px", "y": "y_px"},
        {"frame": "Frame", "id": "Trajectory"},
        {"frame": "FRAME", "id": "TRACK_ID", "x": "POSITION_X", "y": "POSITION_Y"},
        {"x": "centroid_x [px]", "y": "centroid_y [px]", "frame": "FrameNumber"},
    ],
    ids=str,
)
def test_a_long_table_with_a_gap_in_its_clock(given, names):
    table = long_table().query("not 3 < frame < 8").rename(columns=names)
    assert msd(given(table)) == NINE
    assert hovm.describe_file(given(table)).steps.tolist() == [0, 1, 2, 3, 8, 9, 10, 11]


@pytest.mark.parametrize("lost", [np.nan, np.inf, -np.inf])
def test_a_lost_individual_is_a_gap(given, lost):
    table = long_table()
    table.loc[7, ["x", "y"]] = lost
    assert msd(given(table)) == NINE
    assert hovm.describe_file(given(table)).particles == (2, 3)


@pytest.mark.parametrize(
    "pattern", ["{axis}{k}", "{AXIS}_{k} (px)", "fish{k}_{axis}", "{k}.{axis}", "fish{k}{AXIS}"]
)
@pytest.mark.parametrize("clock", [{}, {"time": np.arange(12) / 25}], ids=["rows", "time"])
def test_a_wide_table(given, pattern, clock):
    table = wide_table(pattern).assign(**clock)
    table.iloc[0, :2] = np.nan
    table.iloc[5, :6] = np.nan
    description = hovm.describe_file(given(table))
    assert (description.particles, len(description.steps)) == ((2, 3), 11)
    assert msd(given(table)) == NINE


@pytest.mark.parametrize(
    "header",
    [
        "frame,x,y,x,y,x,y",
        ",a,,b,,c,\nframe,x,y,x,y,x,y",
        "frame,1,1,2,2,3,3\n,x,y,x,y,x,y",
        "Tank 2\nframe,x1,y1,x2,y2,x3,y3\n,mm,mm,mm,mm,mm,mm",
    ],
)
@pytest.mark.parametrize("marks", [",.", ";,", "\t."])
def test_headers_of_wide_text(saved, header, marks):
    text = header + "\n" + wide_table("{axis}{k}").to_csv(header=False)
    path = saved(text.translate(str.maketrans(",.", marks)))
    assert hovm.describe_file(path).particles == (3, 3)
    assert msd(path) == NINE


def test_pandas_names_for_repeated_columns():
    text = "x,y,x,y,x,y\n" + wide_table("{axis}{k}").to_csv(header=False, index=False)
    assert hovm.describe_file(pd.read_csv(io.StringIO(text))).particles == (3, 3)


@pytest.mark.parametrize(
    "table",
    [
        pose_table(),
        pose_table(names=[None] * 4),
        pose_table().set_axis(["_".join(names[1:]) for names in pose_table()], axis=1),
    ],
    ids=["named rows", "unnamed rows", "one row"],
)
def test_a_body_part_must_be_chosen(given, table):
    (head,) = advice_on_refusal(given(table), r"several body parts.*\(head, tail\)")
    assert hovm.describe_file(given(table), **head).particles == (3, 3)
    assert msd(given(table), **head) == NINE
    assert msd(given(table), where=dict.fromkeys(head["where"], "tail")) == pytest.approx(36)


@pytest.mark.parametrize("parts", [("head",), ("head", "tail")])
def test_the_parts_of_one_animal_are_not_a_flock(given, parts):
    table = pose_table(parts).xs("ant0", axis=1, level="individuals")
    head = advice_on_refusal(given(table), "several body parts")[0] if parts[1:] else {}
    assert hovm.describe_file(given(table), **head).particles == (1, 1)
    assert msd(given(table), **head) == NINE


def test_parts_in_the_columns_or_the_rows_of_a_long_table(given):
    table = long_table(id="track", x="head.x", y="head.y")
    table[["tail.x", "tail.y"]] = 2 * table[["head.x", "head.y"]].to_numpy()
    (head,) = advice_on_refusal(given(table), "several body parts")
    assert msd(given(table), **head) == NINE
    table = pd.concat([long_table().assign(keypoint="head"), long_table().assign(keypoint="tail")])
    (head,) = advice_on_refusal(given(table), "several body parts, 2 by its column keypoint")
    assert msd(given(table), **head) == NINE


@pytest.mark.parametrize("above", ["", "# made today\n", "0,1,2,3\n"])
def test_columns_by_position(saved, above):
    rows = long_table()[["frame", "x", "y", "id"]].to_csv(header=False, index=False)
    (by_position,) = advice_on_refusal(saved(rows), "has no header")
    path = saved(above + rows)
    assert hovm.describe_file(path, **by_position).steps.tolist() == list(range(12))
    assert msd(path, **by_position) == NINE
    assert msd(saved("a,b,c,d\n" + rows), **by_position) == NINE
    (mended, _) = advice_on_refusal(path, "swapped", columns={"id": 0, "x": 1, "y": 2, "step": 3})
    assert msd(path, **mended) == NINE


@pytest.mark.parametrize("ending", ["\r", "\r\r\n", "\n,,\n"])
def test_odd_line_ends_lose_nothing(saved, ending):
    rows = long_table().to_csv(header=False, index=False, lineterminator=ending)
    by_position = {"step": 0, "id": 1, "x": 2, "y": 3}
    assert len(hovm.describe_file(saved(rows), columns=by_position).steps) == 12
    poses = "A title" + 18 * "," + ending + pose_table().to_csv(lineterminator=ending)
    assert msd(saved(poses), where={"bodyparts": "head"}) == NINE


def test_a_named_id_that_repeats_is_refused_and_not_dropped():
    table = long_table(id="fish").assign(fish=[0, 0, 1] * 12, theta=0)
    advice_on_refusal(table, "id 0 comes twice", columns={"id": "fish"}, box=400)


def test_empty_rows_at_the_end(saved):
    path = saved("x,y,theta\n1,2,0.5\n3,4,0.5\n5,1,0.5\n,,\n,,\n")
    for tracks in (path, pd.read_csv(path), saved("x,y,theta\n1,2,.5\n,,\n3,4,.5\n5,1,.5", "b")):
        assert hovm.read_state(tracks, 10).angles.tolist() == [0.5] * 3


@pytest.mark.parametrize("order", [(0, 1, 2), (1, 0, 2), (0, 2, 1), (2, 1, 0)])
def test_an_array_in_any_order(tmp_path, order):
    axes = [("frames", "individuals", "space")[axis] for axis in order]
    np.save(tmp_path / "a.npy", TRACKS.transpose(order))
    for tracks in (TRACKS.transpose(order), tmp_path / "a.npy"):
        assert msd(tracks, axes=axes) == NINE


def test_an_array_whose_axes_are_not_the_usual_ones():
    (swapped, _) = advice_on_refusal(TRACKS.swapaxes(0, 1), "swapped")
    assert msd(TRACKS.swapaxes(0, 1), **swapped) == NINE
    coordinates_second = np.tile(TRACKS, (1, 2, 1)).swapaxes(1, 2)
    (named,) = advice_on_refusal(coordinates_second, "name its axes")
    assert msd(coordinates_second, **named) == NINE
    with_parts = np.stack([TRACKS, 2 * TRACKS], axis=2)
    (named,) = advice_on_refusal(with_parts, "name its axes")
    (first_part,) = advice_on_refusal(with_parts, "several body parts", **named)
    assert msd(with_parts, **named, **first_part) == NINE
    assert msd(TRACKS[:, 0], axes=("step", "coordinate")) == NINE


def test_a_mask_is_a_gap_and_a_score_is_not_z():
    masked = np.ma.masked_array(TRACKS.copy())
    masked[3, 1] = np.ma.masked
    assert hovm.describe_file(masked).particles == (2, 3)
    scored = np.dstack([TRACKS, np.random.default_rng(0).random((12, 3))])
    (flat, _) = advice_on_refusal(scored, "confidence")
    assert msd(scored, **flat) == NINE


def test_indices_and_types_of_pandas():
    table = long_table()
    dates = pd.Timestamp("2020-01-01", tz="UTC") + pd.to_timedelta(40 * table["frame"], unit="ms")
    for tracks in (
        table.set_index(["frame", "id"]),
        table.set_index("frame", drop=False),
        table.sample(frac=1, random_state=0),
        table.convert_dtypes().astype({"id": "string"}),
        table.astype({"id": "category"}),
        table.drop(columns="frame").set_index(dates.rename(None)),
        table.to_records(index=False),
        pa.Table.from_pandas(table),
    ):
        assert hovm.describe_file(tracks).particles == (3, 3)
        assert msd(tracks) == NINE


def test_frames_share_no_memory_with_the_table_or_each_other():
    table = long_table().sample(frac=1, random_state=0)
    before = table.copy()
    first, second, *_ = hovm.read_trajectory(table)
    assert first.positions.base is None
    first.ids[:] = 7
    assert second.ids.tolist() == [0, 1, 2]
    assert table.equals(before)


def test_frames_do_not_depend_on_how_many_are_made_at_once(monkeypatch):
    rng = np.random.default_rng(0)
    tracks = 100 * rng.random((6, 2)) + rng.normal(size=(40, 6, 2)).cumsum(axis=0)
    tracks[rng.random((40, 6)) < 0.3] = np.nan
    arriving = np.diff(tracks, axis=0, prepend=np.nan)
    moves = np.where(np.isnan(arriving), np.roll(arriving, -1, axis=0), arriving)
    for rows_at_once in (1, 20, 1000):
        monkeypatch.setattr("hovm.exchange._trajectory._ROWS_AT_ONCE", rows_at_once)
        for frame in hovm.read_trajectory(tracks):
            x, y = moves[frame.step, frame.ids].T
            np.testing.assert_allclose(frame.angles, np.arctan2(y, x))


def test_ids_that_only_their_text_tells_apart(saved):
    table = long_table().assign(id=["1.1", "1.10", "1.2"] * 12)
    for tracks in (saved(table), table):
        assert hovm.read_state(tracks).ids.tolist() == ["1.1", "1.10", "1.2"]
        assert hovm.read_state(tracks, where={"id": "1.10"}).ids.tolist() == ["1.10"]


@pytest.mark.parametrize("wanted", ["b", ["b", "c"], ("b",)])
def test_where_on_words(given, wanted):
    table = long_table().assign(tank=["a", "b", "b"] * 12)
    assert hovm.read_state(given(table), where={"tank": wanted}).ids.tolist() == [1, 2]


def test_every_unused_column_is_listed(given):
    table = long_table().assign(score=0.5, z=1.0, vx=0.1, note="seen")
    assert set(hovm.describe_file(given(table)).ignored) == {"score", "z", "vx", "note"}


@pytest.mark.parametrize("name", ["depth", "Z_smooth", "pos_z"])
def test_what_looks_like_a_third_coordinate_is_a_question(given, name):
    table = long_table().assign(**{name: 4.0 * long_table()["frame"]})
    deep, flat = advice_on_refusal(given(table), f"{name} of .* looks like a third coordinate")
    assert [msd(given(table), **deep), msd(given(table), **flat)] == pytest.approx([25, 9])


def test_z_is_kept_beside_x_and_y_of_the_same_spelling(given):
    table = long_table(x="POSITION_X", y="POSITION_Y").eval("POSITION_Z = 4 * frame")
    assert msd(given(table)) == pytest.approx(25)
    named = {"x": "POSITION_X", "y": "POSITION_Y"}
    deep, _ = advice_on_refusal(given(table), "third coordinate", columns=named)
    assert msd(given(table), **deep) == pytest.approx(25)
    assert msd(given(long_table().eval("width = frame\nheight = frame"))) == NINE


def test_what_looks_like_a_clock_is_a_question(given):
    table = long_table(frame="shot").query("not 3 < shot < 8")
    clocked, _ = advice_on_refusal(given(table), "shot of .* looks like a clock")
    assert msd(given(table), **clocked) == NINE
    assert msd(given(long_table(frame="shot"))) == NINE  # the rows' order says the same
    table = table.assign(frame=np.arange(24) // 3, timestamp=table["shot"] / 25).drop(
        columns="shot"
    )
    clocked, _ = advice_on_refusal(given(table), "timestamp of .* disagrees with frame")
    assert msd(given(table), **clocked) == NINE


def test_a_column_that_could_be_the_id_is_named(given):
    (named,) = advice_on_refusal(given(long_table(id="fish")), "fish could be one")
    assert msd(given(long_table(id="fish")), **named) == NINE


@pytest.mark.parametrize(
    "times", [[0, 0.5, 1.3, 1.6, 2.9, 3.1], np.cumsum([0, 0.8, 1.2, 1, 1.2, 0.8, 1, 0.9, 1.1])]
)
def test_uneven_times_stay_uneven(times):
    rows = [(t, k, 50 * k + 6 * t, 0) for t in times for k in range(3)]
    table = pd.DataFrame(rows, columns=["t", "id", "x", "y"])
    advice_on_refusal(table, "not evenly spaced.*whole numbers")
    assert hovm.describe_file(table).times.tolist() == list(times)
    frames = hovm.read_trajectory(table.assign(t=(10 * table["t"]).round()))
    found = hovm.analysis.mean_squared_displacement(frames)
    np.testing.assert_allclose(found["msd"], (0.6 * found["lag"]) ** 2)


@pytest.mark.parametrize("decimals", [2, 3])
def test_rounded_times_are_even(decimals):
    table = long_table(frame="time")
    assert msd(table.assign(time=(table["time"] / 30).round(decimals))) == NINE


@pytest.mark.parametrize(
    ("tracks", "keywords", "message"),
    [
        (TRACKS, {"axes": ("step", "id")}, "name each of its axes once"),
        (TRACKS, {"axes": ("step", "fish", "coordinate")}, "axes has 'fish'"),
        (TRACKS, {"axes": ("coordinate", "id", "step")}, "has 12 coordinates"),
        (TRACKS, {"axes": "step"}, "axes must name each axis"),
        (TRACKS, {"jumps": "mend"}, "jumps must be"),
        (long_table(), {"axes": ("step", "coordinate")}, "axes is for an array"),
        (long_table()[:0], {}, "no particles"),
        ({"x": [1], "y": [1]}, {}, "is a dict"),
    ],
)
def test_mistakes(tracks, keywords, message):
    advice_on_refusal(tracks, message, **keywords)


def test_the_flags(tmp_path, capsys):
    np.save(tmp_path / "a.npy", TRACKS.swapaxes(0, 1))
    flags = ["--axes", "id", "step", "coordinate", "--jumps", "cut", "--analyses", "nematic_order"]
    assert main(["analyze", str(tmp_path / "a.npy"), *flags]) == 0
    assert "12 frames of 3 particles" in capsys.readouterr().out


@pytest.mark.parametrize("individuals", [1, 3])
def test_dates_are_a_clock(given, individuals):
    table = long_table().query("frame % 4 != 2 and id < @individuals")
    dates = pd.Timestamp("2020-01-31") + pd.to_timedelta(table["frame"], "min")
    table = table.drop(columns="frame").assign(timestamp=dates)
    clocked, _ = advice_on_refusal(given(table), "timestamp of .* looks like a clock")
    assert hovm.describe_file(given(table), **clocked).steps[:3].tolist() == [0, 60, 180]
    assert msd(given(table), **clocked) == NINE
    table["timestamp"] = dates.dt.strftime("%d/%m/%y %Hh%M")
    clocked, _ = advice_on_refusal(given(table), "looks like a clock")
    advice_on_refusal(given(table), "or dates such as", **clocked)


def test_the_index_of_a_wide_table_is_its_clock(given):
    table = pose_table()[np.arange(12) % 4 != 2]
    assert msd(given(table), where={"bodyparts": "head"}) == NINE


def test_tracks_without_ids(given):
    lone = long_table().query("id == 0").drop(columns="id").assign(missing=[0, 1] * 6)
    assert msd(given(lone)) == NINE
    lone = lone.rename(columns={"frame": "Trial time"})
    clocked, _ = advice_on_refusal(given(lone), "looks like a clock")
    assert msd(given(lone), **clocked) == NINE
    (in_order,) = advice_on_refusal(given(long_table().drop(columns="id")), "box is needed")
    assert msd(given(long_table().drop(columns="id")), **in_order) == NINE


def test_advice_on_joined_tables():
    trials = pd.concat([long_table(), long_table()], keys=["a", "b"])
    (first,) = advice_on_refusal(trials, "several runs")
    assert msd(trials, **first) == NINE
    for second in (long_table()[["x"]], long_table(x="x_mm", y="y_mm")[["x_mm", "y_mm"]]):
        names = {"x": "x_px", "y": "y_px"} if second.shape[1] == 2 else {}
        twice = pd.concat([long_table(**names), second], axis=1)
        (chosen,) = advice_on_refusal(twice, "two columns for x")
        assert hovm.describe_file(twice, columns=chosen["columns"] | {"y": 3}).particles == (3, 3)


def test_placeholders_are_no_positions():
    boxes = long_table(x="bb_left", y="bb_top").assign(x=-1, y=-1, z=-1)
    advice_on_refusal(boxes, "every position .* is the same")


def test_two_in_3d_or_three_in_2d():
    with pytest.warns(UserWarning, match="For 3 individuals in 2D"):
        hovm.describe_file(TRACKS.swapaxes(1, 2))


def test_several_values_as_on_the_command_line():
    assert hovm.read_state(long_table(), where=["id=0,2"]).ids.tolist() == [0, 2]


def test_a_space_after_each_comma(saved):
    rows = long_table().to_csv(header=False, index=False).replace(",", ", ")
    assert msd(saved(rows), columns={"step": 0, "id": 1, "x": 2, "y": 3}) == NINE


def test_a_wide_table_with_a_doubtful_clock(given):
    table = wide_table("{axis}{k}").assign(timestamp=np.arange(12) + 5 * (np.arange(12) > 6))
    by_clock, by_row = advice_on_refusal(given(table), "timestamp of .* looks like a clock")
    assert hovm.describe_file(given(table), **by_clock).steps[-1] == 16
    assert hovm.describe_file(given(table), **by_row).steps[-1] == 11
