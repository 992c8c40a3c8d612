"""Writes pictures into a GIF or an MP4, one at a time."""

import signal
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain
from pathlib import Path

import numpy as np
from matplotlib.colors import to_rgb
from PIL import GifImagePlugin, Image

from hovm._support import import_extra
from hovm.plot._snapshot import HEADINGS
from hovm.plot._style import COLOURS

_GIF_COLOURS = 48


def _palette() -> Image.Image:
    """One palette for the whole film, so that colours do not flicker."""
    hues = HEADINGS(np.linspace(0, 1, _GIF_COLOURS // 3, endpoint=False))[:, :3]
    lines = [to_rgb(colour) for colour in COLOURS]
    greys = np.repeat(np.linspace(0, 1, _GIF_COLOURS // 3), 3).reshape(-1, 3)
    palette = Image.new("P", (1, 1))
    pale_hues = (hues + 1) / 2  # for the blurred edges of arrows
    colours = np.concatenate([hues, pale_hues, greys, lines])
    palette.putpalette(np.round(255 * colours).astype(np.uint8).tobytes())
    return palette


def write_gif(pictures: Iterator[Image.Image], path: Path, fps: float) -> None:
    """Write each picture as it comes. Pillow's save() would gather them all in memory first."""
    palette = _palette()
    with path.open("wb") as file:
        for index, picture in enumerate(pictures):
            indexed = picture.quantize(palette=palette, dither=Image.Dither.NONE)
            if index == 0:
                header, _ = GifImagePlugin.getheader(indexed, info={"loop": 0})
                file.writelines(header)
            # A GIF counts hundredths of a second: frames of unequal length keep the mean rate.
            hundredths = round(100 * (index + 1) / fps) - round(100 * index / fps)
            blocks = GifImagePlugin.getdata(indexed, duration=10 * hundredths)
            file.writelines(blocks)
            blocks.clear()  # the list hangs on a class, which only the cycle collector frees
        file.write(b";")  # the mark that ends a GIF


def _ffmpeg_command(width: int, height: int, path: Path, fps: float) -> list[str]:
    """The command that turns raw RGB pictures on its standard input into an H.264 film."""
    command = [import_extra("imageio_ffmpeg", "video").get_ffmpeg_exe(), "-y", "-v", "error"]
    command += ["-f", "rawvideo", "-pix_fmt", "rgb24", "-s", f"{width}x{height}"]
    command += ["-r", str(fps), "-i", "-"]
    command += ["-vf", "pad=ceil(iw/2)*2:ceil(ih/2)*2:color=white"]  # the codec needs even sides
    command += ["-vcodec", "libx264", "-pix_fmt", "yuv420p", "-crf", "15", "-f", "mp4"]
    command.append(f"file:{path}")  # or a colon in the path would name a protocol
    return command


def write_mp4(pictures: Iterator[Image.Image], path: Path, fps: float) -> None:
    """Pipe each picture to ffmpeg as it comes."""
    first = next(pictures)
    command = _ffmpeg_command(first.width, first.height, path, fps)
    with tempfile.TemporaryFile() as log:
        # A closed pipe means that ffmpeg has failed, and its status says why.
        with (
            suppress(BrokenPipeError),
            subprocess.Popen(command, stdin=subprocess.PIPE, stderr=log) as ffmpeg,
        ):
            assert ffmpeg.stdin is not None
            for picture in chain([first], pictures):
                ffmpeg.stdin.write(picture.tobytes())
        log.seek(0)
        errors = log.read().decode(errors="replace").strip()
    status = ffmpeg.wait()
    if status == 0 and not errors:
        return
    if status < 0:
        cause = signal.strsignal(-status)
    elif errors:
        cause = errors.split("\n")[-1]
    else:
        cause = f"status {status}"
    raise OSError(f"ffmpeg could not write the film: {cause}")
