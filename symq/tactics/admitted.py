"""The tactics for `arrivals` serve the weaker claim too."""

from functools import partial

from symq.tactics import arrivals

argue = partial(arrivals.argue, claim="admitted")
search = partial(arrivals.search, claim="admitted")
