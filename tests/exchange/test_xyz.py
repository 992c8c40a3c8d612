"""Extended XYZ in every form of its specification, and boxes whose origin is not stated."""

import numpy as np
import pytest

import hovm

CUBE = 'Lattice="10 0 0 0 10 0 0 0 10"'
COLUMNS = "Properties=species:S:1:pos:R:3:velo:R:3"
PAIR = ["Ar 0.2 5 0 1 0 0", "Ar 9.8 5 0 1 0 0"]  # neighbours only across the side x


def frame_text(comment, atoms=PAIR):
    return "\n".join([str(len(atoms)), comment, *atoms, ""])


@pytest.fixture
def xyz(tmp_path):
    def save(*frames, name="a.xyz"):
        path = tmp_path / name
        path.write_text("".join(frames), encoding="utf-8")
        return path

    return save


@pytest.mark.parametrize(
    ("pbc", "open_sides"),
    [
        ("pbc=[F, T, T]", "x"),
        ("pbc = [ False,true , TRUE ]", "x"),
        ('pbc="F T T"', "x"),
        ("pbc='T F T'", "y"),
        ("pbc={T false T}", "y"),
        ('"pbc"="0 1 1"', "x"),
        ('PBC=".true. .false. .true."', "y"),
        ("pbc=F T T T=300", "x"),
        ("pbc=F", "xy"),
        ("pbc=T F = 3", ""),
        ("", ""),
        ('note="not pbc=F"', ""),
        (r'note="a \" pbc=F \\" pbc=[T, F, T]', "y"),
        ('"a pbc=F key"=1 old-pbc=F', ""),
        ('names=["a]", "b pbc=F"] more={"c}" "d pbc=F"}', ""),
        ("Ångström's flag pbc=[F, T, T]", "x"),
    ],
)
def test_periodic_sides(xyz, pbc, open_sides):
    frame = hovm.read_state(xyz(frame_text(f"{CUBE} {COLUMNS} {pbc}")))
    assert frame.open_sides == open_sides
    assert frame.box == (10, 10)
    assert hovm.analysis.cluster_sizes(frame)["count"].sum() == (2 if "x" in open_sides else 1)


@pytest.mark.parametrize(
    "lattice",
    [
        "Lattice=[[10, 0, 0], [0, 12, 0], [0, 0, 14]]",
        "Lattice = [ [10,0,0] , [0,12.,0] , [0,0,+14] ]",
        "Lattice=[10, 0, 0, 0, 12, 0, 0, 0, 14]",
        "Lattice={10 0 0 0 12 0 0 0 14}",
        "Lattice='10 0 0 0 12 0 0 0 14'",
        '"Lattice"="1D1 0 0 0 1.2d+1 0 0 0 .14E2"',
        'lattice="10 12 14"',
        "Lattice=[10, 12, 14]",
        'Lattice="10 0 0 7e-16 12 0 8e-16 8e-16 14"',
        'note="never closed Lattice="10 12 14"',
    ],
)
def test_lattices(xyz, lattice):
    path = xyz(frame_text(f"{lattice} {COLUMNS}"), name="a.txt")
    assert hovm.read_state(path, dim=3).box == (10, 12, 14)


def test_an_axis_without_a_length_is_open(xyz):
    atoms = ["A 1 1 -1 1 0 0", "A 2 2 3 1 0 0"]
    frame = hovm.read_state(xyz(frame_text(f'Lattice="10 10 0" {COLUMNS}', atoms)))
    assert (frame.box, frame.open_sides) == ((10, 10, 4), "z")


def test_atomic_numbers_and_fortran_exponents(xyz):
    comment = "Lattice=[[10, 0, 0], [0, 10, 0], [0, 0, 10]] Properties=Z:I:1:pos:R:3:velo:R:3"
    path = xyz(frame_text(comment, ["18 0.2D0 5 1 1 0 0", "2 98d-1 5 1 1 0 0"]))
    frame = hovm.read_state(path)
    assert frame.box == (10, 10)
    assert frame.positions.tolist() == [[0.2, 5], [9.8, 5]]
    assert hovm.describe_file(path).species == (2, 18)
    assert hovm.read_state(path, where={"Z": 2}).positions.tolist() == [[9.8, 5]]


def test_columns_of_every_type(xyz):
    columns = "tag_name:S:1:species:S:1:Z:I:1:held:L:1:momenta:R:3:pos:R:2:velo:R:3"
    atoms = ["#1 Ar 18 T 1 0 0 1 2 0 1 0", '"é Fe 26 F 1 0 0 3 4 0 1 0']
    path = xyz(frame_text(f'{CUBE} Properties="{columns}"', atoms))
    description = hovm.describe_file(path)
    assert (description.dim, description.species) == (2, ("Ar", "Fe"))
    assert "momenta_x" in str(description)
    frame = hovm.read_state(path, where={"held": "F"})
    assert frame.positions.tolist() == [[3, 4]]
    assert frame.angles == pytest.approx([np.pi / 2])


def test_undeclared_columns_are_listed_and_can_be_named(xyz):
    path = xyz(frame_text("any words", ["A 1 2 0 0 1", "A 3 4 0 0 1 remark"]))
    assert "column_5, column_6" in str(hovm.describe_file(path, 10))
    frame = hovm.read_state(path, 10, columns={"vx": "column_5", "vy": "column_6"})
    assert frame.angles == pytest.approx([np.pi / 2] * 2)


@pytest.mark.parametrize("ids", [("1.1", "1.10"), ("1", "01"), ("1.0", "1.1"), ("1d2", "1e2")])
def test_ids_that_look_alike_are_two_individuals(xyz, ids):
    comment = f"{CUBE} Properties=id:S:1:pos:R:3:velo:R:3"
    first, second = ids
    path = xyz(
        frame_text(comment, [f"{first} 1D0 1 0 1 0 0", f"{second} 1 5 0 1 0 0"]),
        frame_text(comment, [f"{second} 2 5 0 1 0 0", f"{first} 2 1 0 1 0 0"]),
        frame_text(comment, [f"{first} 3 1 0 1 0 0"]),
    )
    heights = [
        dict(zip(frame.ids.tolist(), frame.positions[:, 1], strict=True))
        for frame in hovm.read_trajectory(path)
    ]
    assert heights == [{first: 1, second: 5}, {first: 1, second: 5}, {first: 1}]


def channel(xyz, lowest, highest, origin=""):
    """A box of 20 x 20 that is not periodic along y, with the heading that LAMMPS writes."""
    comment = f'Timestep=0 Time=0.0 pbc="T F T" Lattice="20 0 0 0 20 0 0 0 1" {origin} {COLUMNS}'
    return xyz(frame_text(comment, [f"A -9 {lowest} 0 1 0 0", f"A 9 {highest} 0 1 0 0"]))


@pytest.mark.parametrize("walls", [None, "y"])
@pytest.mark.parametrize(
    ("lowest", "highest", "low", "side", "remark"),
    [
        (0.5, 19, 0, 20, "y is taken from 0"),
        (-9.997, 9.9, -10, 20, "y is taken from -10, since a box centred on 0"),
        (5.5, 24.5, 5, 20, "y is taken from 5 +- 0.5, around the positions"),
        (-3, 22, -3, 25, "y is taken from -3, and widened"),
    ],
)
def test_a_box_without_an_origin_is_placed_aloud(xyz, walls, lowest, highest, low, side, remark):
    path = channel(xyz, lowest, highest)
    description = hovm.describe_file(path, walls=walls)
    assert (description.box, description.origin) == ((20, side), (0, low))
    assert "states no Origin" in str(description)
    assert remark in str(description)
    positions = hovm.read_state(path, walls=walls).positions
    assert positions == pytest.approx(np.array([[11, lowest - low], [9, highest - low]]))


def test_a_stated_origin_counts(xyz):
    description = hovm.describe_file(channel(xyz, 1, 9, "Origin=[-10, -4, 0]"))
    assert (description.box, description.origin) == ((20, 20), (-10, -4))
    assert "taken from" not in str(description)
    description = hovm.describe_file(channel(xyz, 1, 19, "Origin=[-10, -4, 0]"))
    assert description.box == (20, 23)
    assert "y is widened" in str(description)


@pytest.mark.parametrize(
    ("comment", "atoms", "cause"),
    [
        (f'Lattice="10 10" {COLUMNS}', PAIR, "Lattice needs 3 or 9 numbers"),
        (f"Lattice=[10, nan, 10] {COLUMNS}", PAIR, "Lattice needs 3 or 9 numbers"),
        (f"Lattice=[10, -10, 10] {COLUMNS}", PAIR, "negative side"),
        (f"Lattice=[[10, 0, 0], [1, 10, 0], [0, 0, 10]] {COLUMNS}", PAIR, "tilted"),
        (f"{CUBE} Origin=1 {COLUMNS}", PAIR, "Origin needs 3 numbers"),
        (f'{CUBE} pbc="no yes yes" {COLUMNS}', PAIR, "pbc needs T or F"),
        (f"{CUBE} Properties=species:S:1:pos:R", PAIR, "Properties needs triples"),
        (f"{CUBE} {COLUMNS}", [PAIR[0], "Ar 2 1 1 0 1 0 0"], "atom 2 has 8 values for the 7"),
        (f"{CUBE} {COLUMNS}", [PAIR[0], "Ar 1 1,5 0 1 0 0"], "atom 2 has '1,5' as y"),
    ],
)
def test_a_refusal_names_the_cause(xyz, comment, atoms, cause):
    with pytest.raises(ValueError, match=cause):
        hovm.read_state(xyz(frame_text(comment, atoms)))


def test_a_last_frame_may_be_cut_anywhere(xyz):
    whole = frame_text(f"{CUBE} {COLUMNS}")
    for length in range(1, len(whole) - 1, 3):
        with pytest.warns(UserWarning, match="last frame is left out"):
            assert len(hovm.describe_file(xyz(whole, whole[:length])).steps) == 1


def test_no_frames_are_lost_after_a_blank_or_a_stray_line(xyz):
    whole = frame_text(f"{CUBE} {COLUMNS}")
    assert len(hovm.describe_file(xyz(whole, "\n", whole, whole)).steps) == 3
    with pytest.raises(ValueError, match="frame 1 has a damaged heading: 'restart'"):
        hovm.describe_file(xyz(whole, "restart\n", whole, whole))


def test_boundaries_that_change_are_reported(xyz):
    path = xyz(frame_text(f"{CUBE} {COLUMNS} pbc=F"), frame_text(f"{CUBE} {COLUMNS}"))
    with pytest.warns(UserWarning, match="frame 0 states other boundaries"):
        assert hovm.read_state(path).open_sides == ""
