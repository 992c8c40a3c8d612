"""The types of a behaviour's arguments, for editors and mypy. They do nothing when it runs."""

from typing import Protocol


class _Argument(Protocol):
    def __init__(self) -> None:
        raise TypeError("this is only a type for annotations: hovm makes a behaviour's arguments")


class Me(_Argument, Protocol):
    """The type of `me`, the particle that a behaviour steers. Any other name is a memory.

    The field (ux, uy, uz), the push, speed and eta can be changed, for this step.
    """

    ux: float
    uy: float
    uz: float
    push_x: float
    push_y: float
    push_z: float
    speed: float
    eta: float

    @property
    def x(self) -> float:
        """The position along x."""

    @property
    def y(self) -> float:
        """The position along y."""

    @property
    def z(self) -> float:
        """The position along z."""

    @property
    def ex(self) -> float:
        """The heading along x."""

    @property
    def ey(self) -> float:
        """The heading along y."""

    @property
    def ez(self) -> float:
        """The heading along z."""

    @property
    def id(self) -> int:
        """The particle's number, from 0."""

    @property
    def species(self) -> int:
        """The number of its species, from 0."""

    @property
    def step(self) -> int:
        """The number of steps that the flock has taken."""

    def uniform(self) -> float:
        """A fresh random number, uniform between 0 and 1."""

    def normal(self) -> float:
        """A fresh random number, normal with mean 0 and variance 1."""

    def __getattr__(self, memory: str) -> float: ...

    def __setattr__(self, memory: str, value: float) -> None: ...


class Neighbour(_Argument, Protocol):
    """The type of each of the `neighbours`, which can only be read. Any other name is a memory."""

    @property
    def dx(self) -> float:
        """The shortest displacement from me to it, along x."""

    @property
    def dy(self) -> float:
        """The shortest displacement from me to it, along y."""

    @property
    def dz(self) -> float:
        """The shortest displacement from me to it, along z."""

    @property
    def distance(self) -> float:
        """The length of that displacement."""

    @property
    def ex(self) -> float:
        """The heading along x."""

    @property
    def ey(self) -> float:
        """The heading along y."""

    @property
    def ez(self) -> float:
        """The heading along z."""

    @property
    def id(self) -> int:
        """The particle's number, from 0."""

    @property
    def species(self) -> int:
        """The number of its species, from 0."""

    def __getattr__(self, memory: str) -> float: ...


class Constants(_Argument, Protocol):
    """The type of `p`, which can only be read. Any other name is a constant of yours."""

    @property
    def lx(self) -> float:
        """The side of the box along x."""

    @property
    def ly(self) -> float:
        """The side of the box along y."""

    @property
    def lz(self) -> float:
        """The side of the box along z, or 0 in two dimensions."""

    @property
    def radius(self) -> float:
        """The model's radius."""

    @property
    def dt(self) -> float:
        """The time step under Langevin dynamics, and otherwise 1."""

    def __getattr__(self, constant: str) -> float: ...
