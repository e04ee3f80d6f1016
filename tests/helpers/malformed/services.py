"""Bad services and products."""

from helpers.malformed.case import marked

NODES = "NODE: n[1..3]\nRESOURCES: cpu = true\nLINK: lan\nNODES: n[1..2]\nFAILURE PROBABILITY: 0.1\n"
CALLEE = "SOFTWARE: B\nSERVICE get(x) { return x }\nSERVICE put() { work fails lost 0.1 }\n"
PRODUCT = "PRODUCT: p\nINSTANCE: a = A on n[1], b = B on n[2]\nUSAGE: a.run(x = 2)\n"


def model(body, keys="", product=None):
    if product is None:
        product = PRODUCT + "CONNECT: a.r -> b\n" * ("call r." in body.replace("§", ""))
    return f"{NODES}{CALLEE}SOFTWARE: A\n{keys}\nSERVICE run(x) {{\n{body}\n}}\n{product}"


def wired(old, new, body="call r.put()"):
    text = model(body)
    assert old in text
    return text.replace(old, new)


def varied(lines):
    return model("call r.put()") + lines


TWO = "VARIANT: u OF one\n{}\nVARIANT: v OF two\n{}\n"

# Each § marks the place of an error, and there must be no other.
MALFORMED = [
    (model("§wrok uses cpu"), "did you mean 'work'"),
    (model("§else { work }"), "only continues"),
    (model("work fails §logic"), "missing after 'logic'"),
    (varied(TWO.format("INSTANCE: b = B on n[1]", "INSTANCE: §b = B")), "restate the instance 'b'"),
    (varied(TWO.format("USAGE: b.put()", "USAGE: §a.run(x = 1)")), "'u' and 'v' conflict"),
    (varied(TWO.format("CONNECT: a.r -> b", "INSTANCE: c = B on n[1]\nCONNECT: §a.r -> c")), "'a.r'"),
    (varied(TWO.format("INSTANCE: c = B on n[1]\nREROUTE: b -> c", "REROUTE: §b -> a")), "way to 'b'"),
    (varied("VARIANT: v\nINSTANCE: c = B on n[1]\nCONNECT: §aa.r -> c"), "did you mean 'a'"),
    (varied("VARIANT: v\nINSTANCE: c = B on n[1]\nCONNECT: a.§rr -> c"), "did you mean 'r'"),
    (varied("VARIANT: v\nINSTANCE: c = B on n[1]\nCONNECT: a.r -> §cc"), "unknown instance 'cc' in 'p+v'"),
    (varied("VARIANT: v\nINSTANCE: c = B on n[1]\nREROUTE: §bb -> c"), "nothing leads to 'bb'"),
    (varied("VARIANT: v\nINSTANCE: §bb = B on n[1]"), "did you mean 'b'"),
    (varied("VARIANT: v\nINSTANCE: b = §BB"), "unknown software 'BB'"),
    (varied("VARIANT: v\nREROUTE: a§.r -> b"), "CONNECT changes a single role"),
    (varied("VARIANT: v\nREROUTE: b -> b, §b -> a"), "rerouted twice"),
    (varied("VARIANT: v\nFOR: §pp"), "unknown product 'pp'"),
    (varied("VARIANT: v OF one, §two"), "one dimension"),
    (varied("VARIANT§ v OF one"), "':' is missing after 'VARIANT'"),
    (varied("VARIANT: v\nREROUTE§ b -> b"), "':' is missing after 'REROUTE'"),
    (varied("VARIANT: v\nPRODUCT: q EXTENDS §p+v"), "put commas between them"),
    (varied("VARIANT: §p"), "already the name of a product"),
    (varied("VARIANT: v\nVARIANT: §v"), "second VARIANT"),
    (varied("VARIANT: u\nVARIANT: v\nPRODUCT: q EXTENDS p, u, §v"), "exclude each other"),
    (varied("VARIANT: u\nVARIANT: v\nPRODUCT: q EXTENDS p, u\nPRODUCT: r EXTENDS q, §v"), "exclude each"),
    (varied("VARIANT: v\nPRODUCT: q EXTENDS p, §vv"), "unknown product or variant 'vv'"),
    (varied("VARIANT: v\nPRODUCT: q EXTENDS §v"), "extends one other product"),
    (varied("VARIANT: v\nFOR: §q\nPRODUCT: q EXTENDS p, v"), "takes only the variants"),
    (varied('VARIANT: v\nPRODUCT: §"p+v" EXTENDS p, v'), "two products are called 'p+v'"),
    ("FAILURE TYPES: lost, timeout\n" + model("work fails §timeuot 0.1"), "did you mean 'timeout'"),
    ("FAILURE TYPES: lost\n" + model("try { work uses cpu } catch cpu, network, §late { }"), "type 'late'"),
    ("FAILURE TYPES: lost\n" + model("if false { work fails §late 0.1 }"), "list it under FAILURE TYPES"),
    ("FAILURE TYPES: late, §2\n" + model("work"), "unexpected '2'"),
    (model("work fails logic§: 0.1"), "unexpected ':'"),
    (model("chance 0.1 { } else §chance 0.2 { }"), "or 0.3"),
    (model("try { work §}"), "catch"),
    (model("call r.get§(x = 1\nwork"), "never closed"),
    (model("loop 2 { work").replace("run(x) {", "run(x) §{"), "never closed"),
    (model("work }").replace("\n}\nPRODUCT", "\n§}\nPRODUCT"), "closes nothing"),
    (model("loop 1 {" * 49 + "loop 1 §{" + "}" * 50), "nested more than 50"),
    (model("y = §pdf(1: 1)"), "did you mean 'pmf'"),
    (model("y = §pmf(1: 0.5, 2: 0.4)"), "sum to 0.9, not to 1"),
    (model("y, z = §call r.get(x = 1)"), "may return 1 value, but this keeps 2"),
    (model("y, §y = call r.get(x = 1)").replace("return x", "return x, x"), "given twice"),
    (model("return 1§,"), "missing after ','"),
    (wired("a.run(x = 2)", "{ §work uses cpu }"), "the user is on no node"),
    (wired("a.run(x = 2)", "{ call §c.run(x = 1) }"), "unknown instance 'c'"),
    (wired("a.run(x = 2)", "{ y = §call b.put() }"), "may return no value"),
    (wired("a.run(x = 2)", "{ call a.run(x = §y) }"), "unknown name 'y'"),
    (wired("a.run(x = 2)", "§{ call b.put()"), "never closed"),
    (model('y = §"gold" + 1'), 'this is the named value "gold"'),
    (model('if x < §"gold" { }'), "a number is needed"),
    (model("if §k { }", 'SETTINGS: k = "on"'), "a number is needed"),
    (model('§if x == "gold" { }'), "compared with a number"),
    (model('y = call r.get(x = "gold")\n§loop y { }'), 'this may be "gold"'),
    (model('y = pmf("a": 0.5, "b": 0.5)\n§if y > x { }'), 'this may be "a"'),
    (model('y = "a"\n§z = 2 * y'), 'this may be "a"'),
    (model("y = §exponental(1)"), "did you mean 'exponential'"),
    (model("y = §gold"), 'write "gold"'),
    (wired("a.run(x = 2)", "{ §b.put() }"), "write call role.service"),
    (model("y = §afresh(1, 2)"), "takes 1 argument"),
    (model("y = normal(0, §-1)"), "at least 0"),
    (model("y = normal(§x, 1)"), "a constant is needed"),
    (model("y = §uniform(1)"), "takes 2 arguments"),
    (model("y = §histogram(0, 0, 1, 1, 1)"), "no width"),
    (model("y = call r.get(x = uniform(0, 1))\n§work fails a y"), "cannot be a probability"),
    (model("§loop ceil(uniform(0, 9)) { }"), "compare it with constants"),
    (model("§if normal(0, 1) > normal(0, 1) { }"), "compared with a continuous value"),
    (model("y = normal(0, 1)\n§if y * y > 1 { }"), "combined with a continuous value"),
    (model("y = normal(0, 1)\n§loop 99 { y = y + 1 }"), "too many rounds"),
    (model("y = normal(0, 1); loop 99 { x = x + 1 }\n§if y > x { }"), "too many different numbers"),
    (model("if §uniform(0, 1) > 1 - 1e-15 { }"), "rounding would decide"),
    (model("work fails a §1.5"), "between 0 and 1"),
    (model("work fails §a 0.6, b 0.6"), "more than 1"),
    (model("work fails a 0.1, §a 0.1"), "given twice"),
    (model("§chance 0.6 { } or 0.6 { }"), "more than 1"),
    (model("loop §2.5 { }"), "whole number"),
    (model("loop §-1 { }"), "whole number"),
    (model("loop §sise { }", "SETTINGS: size = 1"), "did you mean 'size'"),
    (model("if false { y = §nothing }"), "unknown name"),
    (model("if x > 1 { y = 1 }\nreturn §y"), "may have no value"),
    (model("loop x { y = 1 }\nreturn §y"), "may have no value"),
    (model("try { y = 1; work uses cpu } catch cpu { return §y }"), "may have no value"),
    (model("§k = 1", "SETTINGS: k = 1"), "name of a setting"),
    (model("return\n§work"), "never runs"),
    (model("if §n[1].up { }"), "RESOURCES"),
    (model("y = sum(i for i in 1..§x)"), "constant is needed"),
    (model("§work uses cpus"), "did you mean 'cpu'"),
    (model("§call r.putt()"), "did you mean 'put'"),
    (model("§call r.get()"), "needs a value for 'x'"),
    (model("§call r.get(x = 1, z = 2)"), "no parameter 'z'"),
    (model("y = §call r.put()"), "may return no value"),
    (wired("{ return x }", "{ if x > 1 { return x } }", "y = §call r.get(x = 1)"), "may return no value"),
    (wired("{ return x }", "{ loop x { return }; return x }", "y = §call r.get(x = 1)"), "may return no"),
    (wired("a.r -> b", "a.r -> a", "§call r.run(x = 1)"), "recursion: a.run -> a.run"),
    (wired("b = B on n[2]", "b = B on n[3]", "§call r.put()"), "no link joins"),
    (model("§call r.put()") + "LINK: wan\nNODES: n[*]\nFAILURE PROBABILITY: 0", "both 'lan' and 'wan'"),
    (model("call r.put()", product=PRODUCT.replace("a = A", "§a = A")), "nothing is connected to 'a.r'"),
    (model("§call r.put()", "OPTIONAL ROLES: r", PRODUCT), "if connected(r)"),
    (model("if connected(§log) { }"), "not an optional role"),
    (wired("a.r -> b", "a.§rr -> b"), "unknown role"),
    (wired("a.r -> b", "a.r -> §bb"), "did you mean 'b'"),
    (wired("a.r -> b", "a.r -> b, §a.r -> a"), "connected twice"),
    (wired("a.r -> b", "a.r §= b"), "instance.role -> instance"),
    (wired("b = B", "b = §BB"), "unknown software"),
    (wired("b = B", "b = B(§k = 1)"), "unknown setting"),
    (wired("B on n[2]", "§B"), "on no node"),
    (wired("on n[2]", "on §m"), "unknown node"),
    (wired("on n[2]", "on §n[*]"), "one node"),
    (wired("on n[2]", "on n[§4]"), "no element with the index 4"),
    (wired("USAGE: a", "USAGE: §0.5 a"), "sum to 0.5"),
    (wired("USAGE: a", "USAGE: §c"), "unknown instance"),
    (wired("a.run(x = 2)", "a.§run()"), "needs a value"),
    (wired("USAGE: a.run(x = 2)", "").replace("PRODUCT: p", "PRODUCT: §p"), "no USAGE"),
    (wired("PROBABILITY: 0.1", "PROBABILITY: §2"), "between 0 and 1"),
    (wired("cpu = true", "cpu = §box.up"), "unknown name 'box'"),
    (model("") + "PRODUCT: q EXTENDS §pp", "did you mean 'p'"),
    (model("") + "PRODUCT: q EXTENDS §s\nPRODUCT: s EXTENDS q", "circular EXTENDS: q -> s -> q"),
    (model("") + "SOFTWARE: §B", "second SOFTWARE"),
    (model("", "INSTANCE: inner = §A"), "circular composition: A -> A"),
    (model("", "SERVICE other() { }\nSERVICE §other() { }"), "second service"),
    (
        model("§work uses gpu\nloop §z { §call r.none() }", "SERVICE bad() { §wrk }"),
        "no statement starts with 'wrk'",
        "no resource 'gpu'",
        "'z'",
        "no service 'none'",
    ),
]

CASES = [marked("arc", *row) for row in MALFORMED]
