"""Statements about lists of any length, as algebra that the kernel can decide.

A list is cut at the few places that a statement looks at. What is summed or multiplied between two
cuts becomes an opaque function of their places. So a weight that depends on a prefix has the same
factors, letter for letter, wherever the prefix has the same items.

Here every term has a value: one that is undefined has some value, about which nothing is known.
`defined` shows separately that those of the model never need it.

    places     which terms are lists, and where a term looks at them
    algebra    one spelling for a term, and a term as a polynomial in its parts
    pieces     the opaque functions, and what is known of them
    lookup     the length and the items of a changed list
    reading    a term without its lists
    signs      a divisor is not zero
    witnesses  what counts say of one another
    deciding   a statement holds for every list
    defined    the guess and the rates have values
    flows      flows along jumps, and the telescoping sum
    balance    global balance
    support    the law, when rates depend only on which classes are present
"""
