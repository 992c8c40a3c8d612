"""The manual's lines for trackpy, movement and sleap-io, on what those packages really give."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import sleap_io
import trackpy
from movement.io import load_poses, save_poses

import hovm

STARTS = np.array([[140.5, 290.1], [276.8, 176.5], [247.9, 108.4]])
HEADS = STARTS + np.arange(12)[:, None, None] * [1.8, 2.4]  # they move 3 a frame
POSES = np.stack([HEADS, 2 * HEADS], axis=2)  # frames x individuals x parts x coordinates
POSES[5, 1] = np.nan
GUIDE = (Path(__file__).parents[2] / "docs" / "files.md").read_text()


def assert_are_the_heads(frames):
    frames = list(frames)
    assert [frame.n for frame in frames] == [3] * 5 + [2] + [3] * 6
    assert hovm.analysis.mean_squared_displacement(frames)["msd"][0] == pytest.approx(9)
    assert frames[-1].headings[0].tolist() == pytest.approx([0.6, 0.8], abs=1e-4)  # in float32


def by_the_guide(package, **variables):
    line = re.search(rf"^\| {package} \| `(.*)` \|$", GUIDE, re.MULTILINE)[1]
    return eval(line, {"hovm": hovm, "trackpy": trackpy, **variables})


def test_trackpy():
    frame, _ = np.indices(HEADS.shape[:2])
    x, y = POSES[:, :, 0].reshape(-1, 2).T
    features = pd.DataFrame({"y": y, "x": x, "mass": 90.0, "frame": frame.ravel()}).dropna()
    assert_are_the_heads(by_the_guide("trackpy", features=features))
    linked = trackpy.filter_stubs(trackpy.link(features, 10, memory=3), 5)  # it indexes by frame
    assert_are_the_heads(hovm.read_trajectory(linked))


@pytest.mark.parametrize("fps", [None, 30])
def test_movement(fps, tmp_path):
    poses = load_poses.from_numpy(
        POSES.transpose(0, 3, 2, 1), keypoint_names=["head", "tail"], fps=fps
    )
    assert_are_the_heads(by_the_guide("movement", poses=poses))
    position = poses.position
    assert_are_the_heads(hovm.read_trajectory(position, where={"part": 0}))
    save_poses.to_dlc_file(poses, tmp_path / "poses.csv", split_individuals=False)
    (path,) = tmp_path.glob("*.csv")
    assert_are_the_heads(hovm.read_trajectory(path, where={"bodyparts": "head"}))


def test_sleap_io():
    video = sleap_io.Video("fish.mp4", open_backend=False)
    skeleton = sleap_io.Skeleton(["head", "tail"])
    labels = sleap_io.Labels.from_numpy(POSES, videos=[video], skeletons=skeleton)
    assert_are_the_heads(by_the_guide("sleap-io", labels=labels))
