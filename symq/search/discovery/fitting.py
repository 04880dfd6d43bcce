def products(model):
    return iter(())
