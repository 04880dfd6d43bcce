"""The kernel decides whether a statement holds under hypotheses. It knows no queues.

Trusted for the calls below. A yes also says that the terms are defined. A no says
nothing, and neither does an exception: `Stuck`, `Split` or `clock.OutOfTime`.

    equality     assuming(facts, context)         a context in which `facts` hold
                 holds(condition, context)        the condition is true
                 equal(a, b, context)             a = b
                 failures(claim, given, context)  the cases in which the claim was not shown
                 gaps(term, context)              the cases in which the term was not shown to be 0
                 vanishes(poly, context)          a normal form is 0
    normal       branches(term, context)          a polynomial for each case
                 cases(condition, context)        the cases in which the condition is true
                 is_defined(term, context)        the term has a value, and its series converge
                 suppose, supposing               the context of one case
                 value, normal, decide, surely    answers that need no cases
    context      Context.proves(goal)             the goal is true wherever it is defined
    convergence  convergence(series, context)     it converges, or it diverges
    finite       is_law, is_all, is_absorption    checks on a chain that is listed

Read the modules in this order.

    The language  terms, syntax      inert terms, and substitution
    The core      poly               Laurent polynomials in opaque atoms
                  context            what is known, with `instances` of it for Z3 (`smt`)
                  values             a term as a polynomial
                  conditions, pins   deciding a comparison, and using an equation
                  normal             splitting into cases
                  hypotheses         taking on facts
                  relations          multiples of assumed equations
                  equality           residuals
    The rules     functions, arrays  powers and factorials; vectors and sequences
                  spans              ranges of integers
                  sums, products     moving their ends; "for all"
                  series             closed forms, and then `convergence`
    Finite chains field, finite      stand apart from all but the language

`search` and `clock` are not trusted: a fault in them can lose a proof, but cannot make one.
"""
