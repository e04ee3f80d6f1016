"""Models with every law of an uncertain parameter."""

from helpers.open_psa import A, B, P, define, tag, tree

EVERY_LAW = """PARAM: k = 4, a = 1e-3, b = 1/2y, c = 0.2, d = 0.2, e = 0.2, f = 0.2, g = 0.2, h = 0.2, i = 0.2
UNCERTAIN a: factor(k)
UNCERTAIN b: observed(3, 7y)
UNCERTAIN c: uniform(c / 2, 0.3)
UNCERTAIN d: triangular(0, 0.1, 0.5)
UNCERTAIN e: normal(0.2, 0.01)
UNCERTAIN f: lognormal(-2, 0.5)
UNCERTAIN g: gamma(2, 0.1)
UNCERTAIN h: beta(2, 8)
UNCERTAIN i: histogram(0, 0.1, 1, 0.4, 3)
COMPONENT: pump
TIME-TO-FAILURES: exp(a + b + c + d + e + f + g + h + i)
"""
EVERY_DEVIATE = tree(
    define("gate", "top", tag("and", A, B)),
    define("parameter", "p", tag("lognormal-deviate", 0.01, 3, 0.9)),
    define("basic-event", "a", tag("mul", P, tag("beta-deviate", 2, 3), tag("gamma-deviate", 2, 0.1))),
    define("basic-event", "b", tag("histogram", 0, tag("bin", 0.2, 1), tag("bin", 0.6, 3))),
).replace("><", ">\n<")
