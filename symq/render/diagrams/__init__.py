"""Pictures of models, for LaTeX and for the web.

    picture = diagram(model)                             # a Picture, or None
    picture = diagram(model, reversed=transitions)       # forward beside reversed
    picture = diagram(model, counterexample=example)     # its state or loop in red
    picture = bars(plot, notation)                       # a distribution in numbers
    to_tikz(picture)   # a tikzpicture at most 15 cm wide; needs the library arrows.meta
    from_tikz(source)  # the picture again, without its caption
    to_svg(picture)    # one svg element
    picture.caption    # text-mode LaTeX, which says what was left out: always show it

`choice` picks a kind of picture (`levels`, `lattice`, `graphs`, `network`, `ordered`), which
places the nodes of a sketch. `layout` draws its arrows and labels.
"""

from .bars import bars
from .choice import diagram
from .picture import Picture
from .svg import to_svg
from .tikz import from_tikz, to_tikz

__all__ = ["Picture", "bars", "diagram", "from_tikz", "to_svg", "to_tikz"]
