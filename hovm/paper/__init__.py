"""The figures of Masoumi, Kargaran and Jafari, arXiv:2608.10844, as recipes to run or copy."""

from hovm.paper._reproduce import FIGURES, estimate, redraw, reproduce

__all__ = ["FIGURES", "estimate", "redraw", "reproduce"]
