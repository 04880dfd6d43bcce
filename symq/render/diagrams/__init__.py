"""Pictures of models, for LaTeX and for the web."""

from .choice import diagram
from .picture import Picture
from .svg import to_svg
from .tikz import to_tikz

__all__ = ["Picture", "diagram", "to_svg", "to_tikz"]
