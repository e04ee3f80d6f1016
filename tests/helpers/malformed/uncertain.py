"""Bad UNCERTAIN lines."""

from helpers.malformed.case import marked

MODEL = "PARAM: rate = 0.1, debt = -1\nCOMPONENT: a\nTIME-TO-FAILURES: exp(rate)\n"
LAWS = [
    ("§0.3", "a law is needed"),
    ("§factr(3)", "did you mean 'factor'"),
    ("§exp(3)", "unknown law 'exp'"),
    ("§uniform(1)", "takes 2 arguments, not 1"),
    ("§uniform(0,1, 0,5)", "decimal comma"),
    ("factor(§0.5)", "at least 1"),
    ("factor(3, §95)", "between 0.5 and 1"),
    ("factor(2,§5)", "decimal comma"),
    ("factor(§spread)", "unknown parameter 'spread'"),
    ("factor(§a.down)", "depends on the state"),
    ("observed(§-1, 1y)", "at least 0"),
    ("observed(1, §0)", "above 0"),
    ("§uniform(2, 1)", "a <= b"),
    ("§uniform(2, 2)", "no spread"),
    ("§triangular(0, 2, 1)", "a <= mode <= b"),
    ("normal(1, §-1)", "at least 0"),
    ("§lognormal(1000h, 0.5)", "the logarithm of the median"),
    ("§factor(1e300)", "out of range"),
    ("gamma(§0, 1)", "above 0"),
    ("beta(1, §0)", "above 0"),
    ("§histogram(0, 1)", "a bound and a weight for each bin"),
    ("§histogram(0, 2, 1, 1, 1)", "rising bounds"),
    ("histogram(0, 1, 2, 2, §-1)", "at least 0"),
    ("§histogram(0, 1, 0)", "sum above 0"),
]
LINES = [
    *((f"UNCERTAIN rate: {law}", message) for law, message in LAWS),
    ("UNCERTAIN §rat: factor(3)", "did you mean 'rate'"),
    ("§UNCERTAIN: factor(3)", "the name of one parameter"),
    ("§UNCERTAIN rate[1]: factor(3)", "the name of one parameter"),
    ("UNCERTAIN debt: §factor(3)", "positive mean"),
    ("UNCERTAIN rate: factor(3)\n§UNCERTAIN rate: factor(3)", "two UNCERTAIN lines"),
]
XML = """<softarc version="1">
<parameters><parameter name="r" value="1"/></parameters>
<component name="a"><failure><exp rate="r"/></failure></component>
<uncertain name="r">{}</uncertain>
</softarc>"""
ELEMENTS = [('§<uniform a="1"/>', "needs 'b'"), ('§<exp rate="1"/>', "a law is needed")]

CASES = [marked("arc", MODEL + line, message) for line, message in LINES]
CASES += [marked("xml", XML.format(element), message) for element, message in ELEMENTS]
