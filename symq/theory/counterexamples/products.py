from symq.theory.conditions.products import coordinates, law_from, no_product_at  # noqa: F401
