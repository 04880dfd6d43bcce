def products(process, scope):
    yield from ()
