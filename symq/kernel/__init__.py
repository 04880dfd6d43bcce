"""The kernel decides whether a statement holds under hypotheses. It knows no queues.

Trusted for normal forms, and for the side condition of each rule. Every theorem rests on the calls
below. A yes also says that the terms are defined. A no says nothing, and neither does an
exception: `Stuck`, `Split` or `clock.OutOfTime`.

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

Read the modules in this order.

    The language  terms, syntax      inert terms, and substitution
    The core      poly               Laurent polynomials in opaque atoms
                  context            what is known, with `instances` of it for Z3 (`smt`)
                  values             a term as a polynomial
                  conditions         deciding a comparison
                  elimination        using an equation
                  normal             splitting into cases
                  hypotheses         taking on facts
                  relations          multiples of assumed equations, which `advice` proposes
                  equality           residuals
    The rules     functions          powers and factorials, with `integers`
                  arrays             vectors and sequences, in the spelling of `vectors`
                  rings              sites that are counted modulo a size
                  symmetry           w[i, j] = w[j, i], inside exponents and conditions
                  spans              ranges of integers
                  sums, products     moving their ends; "for all"
                  series             closed forms, and then `convergence`
    Apart         field              quotients of polynomials with thousands of terms
                  clock              effort, in steps
"""
