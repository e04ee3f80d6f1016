"""Random services as text, and a plain simulation of them that shares nothing with the package."""

import random
import re
from collections import Counter

# Instances in calling order, with their nodes. Each node has the resources r0 to r2.
NODE_OF = {"a": 0, "b": 1, "c": 1, "d": 2}
TYPES = ["bug", "crash", "r0", "r1", "r2", "network"]
LOSS = 0.02
# Failure rates, against a repair rate of 1. The first two share a crew.
RATES = [0.1, 0.1, 0.05, 0.08, 0.03, 0.12, 0.06, 0.04, 0.07]
EXPRESSIONS = ["x", "y", "1", "2", "min(x + y, 3)", "max(x - 1, 0)", "3 - y"]
TESTS = ["x > 1", "y < 1", "x >= y", "x + y > 2"]
# A rich service also has t, which is named; c, continuous; and f, drawn afresh. In .arc and Python.
RICH_VALUES = [
    ("t", 'pmf("gold": 0.4, "tin": 0.6)', "'gold' if rng.random() < 0.4 else 'tin'"),
    ("t", 'if(c > 2, "tin", "gold")', "'tin' if c > 2 else 'gold'"),
    ("c", "normal(1, 2)", "rng.gauss(1, 2)"),
    ("c", "gamma(2, 0.8)", "rng.gammavariate(2, 0.8)"),
    ("c", "3 - lognormal(0, 1)", "3 - rng.lognormvariate(0, 1)"),
    ("c", "triangular(-1, 0, 4)", "rng.triangular(-1, 4, 0)"),
    ("c", "max(c, uniform(0, 2))", "max(c, rng.uniform(0, 2))"),
    ("f", "afresh(pmf(0: 0.5, x: 0.5))", "lambda x=x: rng.choice([0, x])"),
    ("f", "afresh(f > 1)", "lambda f=f: int(f() > 1)"),
    ("f", "afresh(2 * (exponential(1) > y))", "lambda y=y: 2 * (rng.expovariate(1) > y)"),
    ("f", "y", "lambda y=y: y"),
    ("y", "f + 0", "f()"),
]
RICH_TESTS = ['t == "gold"', "c > x", "2 * c + 1 < y", "abs(c - 1) < 0.7", "f > 0", "f + f == 2", "c < f"]


def enriched(rng, body):
    """With the values above, which every call passes on and gets back."""
    steps = []
    for step in body:
        match step:
            case "call", target, callee, argument:
                steps.append(("rich call", target or "y", callee, argument))
            case "return", value:
                steps.append(("rich return", value))
                break
            case "if", _, then, otherwise:
                steps.append(("if", rng.choice(RICH_TESTS), enriched(rng, then), enriched(rng, otherwise)))
            case "loop", count, inner:
                steps.append(("loop", count, enriched(rng, inner)))
            case "chance", *arms:
                steps.append(("chance", *(enriched(rng, arm) for arm in arms)))
            case "try", inner, catches:
                steps.append(
                    ("try", enriched(rng, inner), [(types, enriched(rng, b)) for types, b in catches])
                )
            case "work", *_:
                steps.append(("if", rng.choice(RICH_TESTS), [("work", step[1], {"bug": "0.1"})], [step]))
            case _:
                steps += [step, ("rich set", *rng.choice(RICH_VALUES))]
    return steps


def rich_services(seed):
    """`usage` is the block of a request."""
    rng = random.Random(seed)
    bodies = random_services(seed, depth=1)
    services = {name: enriched(rng, bodies[name]) for name in "cd"}
    start = [("set", "x", "2"), ("set", "y", "1"), *(("rich set", *RICH_VALUES[i]) for i in (0, 2, 7))]
    calls = [
        ("call", "x", "c", "x"),
        ("work", [], {"crash": "0.02"}),
        ("loop", "2", [("call", "y", "d", "y")]),
    ]
    return services | {"usage": [*start, *enriched(rng, calls)]}


def random_body(rng, callees, depth):
    return [random_step(rng, callees, depth) for _ in range(rng.randint(1, 3))]


def random_step(rng, callees, depth):
    kinds = ["work"] * 3 + ["set", "draw"] + ["call"] * 3 * bool(callees)
    kinds += ["loop", "if", "chance", "try", "try"] * (depth > 0)

    def inner():
        return random_body(rng, callees, depth - 1) + [("return", rng.choice(EXPRESSIONS))] * (
            rng.random() < 0.1
        )

    match rng.choice(kinds):
        case "work":
            failures = {kind: rng.choice(["0.01", "0.04", "0.02 * x"]) for kind in rng.sample(TYPES[:2], 2)}
            return "work", rng.sample(range(3), rng.randint(0, 3)), failures
        case "set":
            return "set", rng.choice("xy"), rng.choice(EXPRESSIONS)
        case "draw":
            return "draw", rng.choice("xy"), *rng.sample(range(4), 2)
        case "call":
            return "call", rng.choice(["x", "y", None]), rng.choice(callees), rng.choice(EXPRESSIONS)
        case "loop":
            return "loop", rng.choice(["x", "2", "y + 1", "5"]), inner()
        case "if":
            return "if", rng.choice(TESTS), inner(), inner()
        case "chance":
            return "chance", inner(), inner(), inner()
    return "try", inner(), [(rng.sample(TYPES, 4), inner()) for _ in range(rng.randint(1, 2))]


def random_services(seed, depth=2):
    rng, names = random.Random(seed), list(NODE_OF)
    services = {}
    for number, name in enumerate(names):
        callees = names[number + 1 :]
        onward = [("call", "y", callee, "x") for callee in callees[:1]]
        body = [*random_body(rng, callees, depth), *onward, *random_body(rng, callees, depth - 1)]
        services[name] = [("set", "y", "1"), *body, ("return", rng.choice(EXPRESSIONS))]
    return services


def block(body):
    return "{\n" + "".join(statement(step) + "\n" for step in body) + "}"


def statement(step):
    match step:
        case "work", resources, failures:
            uses = " uses " + ", ".join(f"r{number}" for number in resources) if resources else ""
            return f"work{uses} fails " + ", ".join(f"{kind} {p}" for kind, p in failures.items())
        case "rich set", name, value, _:
            return f"{name} = {value}"
        case "rich call", target, callee, argument:
            return f"{target}, t, c, f = call to_{callee}.run(x = {argument}, t = t, c = c, f = f)"
        case "rich return", value:
            return f"return {value}, t, c, f"
        case "set", name, value:
            return f"{name} = {value}"
        case "draw", name, first, second:
            return f"{name} = pmf({first}: 0.3, {second}: 0.7)"
        case "call", target, callee, argument:
            return (f"{target} = " if target else "") + f"call to_{callee}.run(x = {argument})"
        case "return", value:
            return f"return {value}"
        case "loop", count, body:
            return f"loop {count} {block(body)}"
        case "if", test, then, otherwise:
            return f"if {test} {block(then)} else {block(otherwise)}"
        case "chance", first, second, otherwise:
            return f"chance 0.2 {block(first)} or 0.1 * y {block(second)} else {block(otherwise)}"
    _, body, catches = step
    return f"try {block(body)}" + "".join(f" catch {', '.join(types)} {block(b)}" for types, b in catches)


def as_text(services):
    services, parameters = dict(services), "x, t, c, f" if "usage" in services else "x"
    usage = "0.6 a.run(x = pmf(0: 0.5, 3: 0.5)), 0.4 a.run(x = 2)"
    if "usage" in services:
        usage = block(services.pop("usage")).replace("call to_", "call ")
    lines = [
        f"COMPONENT: h{number}\nTIME-TO-FAILURES: exp({rate})\nTIME-TO-REPAIRS: exp(1)"
        for number, rate in enumerate(RATES)
    ]
    lines += [
        "RU: crew\nCOMPONENTS: h0, h1\nSTRATEGY: FCFS",
        "NODE: n0\nRESOURCES: r0 = h0.up, r1 = h2.up, r2 = h3.up or h4.up",
        "NODE: n1\nRESOURCES: r0 = h1.up, r1 = h5.up and h2.up, r2 = h6.up",
        "NODE: n2\nRESOURCES: r0 = h7.up, r1 = h8.up, r2 = h0.up or h6.up",
        f"LINK: lan\nNODES: n0, n1, n2\nFAILURE PROBABILITY: {LOSS}",
    ]
    lines += [
        f"SOFTWARE: {name.upper()}\nSERVICE run({parameters}) {block(body)}"
        for name, body in services.items()
    ]
    lines.append("PRODUCT: p")
    for name, body in services.items():
        lines.append(f"INSTANCE: {name} = {name.upper()} on n{NODE_OF[name]}")
        lines += [f"CONNECT: {name}.to_{to} -> {to}" for to in services if f"to_{to}." in block(body)]
    return "\n".join([*lines, f"USAGE: {usage}", ""])


class FailureError(Exception):
    pass


class ReturnedError(Exception):
    pass


class Simulation:
    def __init__(self, services, seed):
        self.services, self.rng, self.code = services, random.Random(seed), {}

    def sources(self, runs):
        """How many of the runs failed in each place."""
        counts = Counter()
        for _ in range(runs):
            self.draw_hardware()
            try:
                if "usage" in self.services:
                    self.serve("usage", 0)
                else:
                    self.serve("a", self.rng.choice([0, 3]) if self.rng.random() < 0.6 else 2)
            except FailureError as failure:
                counts[failure.args[1]] += 1
        return counts

    def draw_hardware(self):
        h = [self.rng.random() < 1 / (1 + rate) for rate in RATES]
        # Two machines and one repairer: none, one or both are down as 1 : 2r : 2r².
        r = RATES[0]
        (h[:2],) = self.rng.choices([(1, 1), (0, 1), (1, 0), (0, 0)], [1, r, r, 2 * r * r])
        self.up = [(h[0], h[2], h[3] or h[4]), (h[1], h[5] and h[2], h[6]), (h[7], h[8], h[0] or h[6])]

    def value(self, text, names):
        if text not in self.code:
            self.code[text] = compile(re.sub(r"\bf(?= [>+=]|$)", "f()", text), "", "eval")
        return eval(self.code[text], {"rng": self.rng}, names)

    def serve(self, instance, x, **rich):
        try:
            self.run(self.services[instance], instance, {"x": x, **rich})
        except ReturnedError as returned:
            return returned.args[0]

    def send(self, caller, callee):
        if caller != "usage" and NODE_OF[caller] != NODE_OF[callee] and self.rng.random() < LOSS:
            raise FailureError("network", "link lan")

    def work(self, resources, failures, instance, names):
        if down := [number for number in resources if not self.up[NODE_OF[instance]][number]]:
            kind = f"r{self.rng.choice(down)}"
            raise FailureError(kind, f"{instance}.run: {kind}")
        luck, place = self.rng.random(), "usage" if instance == "usage" else f"{instance}.run"
        for kind, probability in failures.items():
            if (luck := luck - self.value(probability, names)) < 0:
                raise FailureError(kind, f"{place}: {kind}")

    def recover(self, body, catches, instance, names):
        before, failure = dict(names), None
        for types, attempt in [(None, body), *catches]:
            if failure is None or failure.args[0] in types:
                names.update(before)
                try:
                    return self.run(attempt, instance, names)
                except FailureError as newer:
                    failure = newer
        raise failure

    def run(self, body, instance, names):
        for step in body:
            match step:
                case "work", resources, failures:
                    self.work(resources, failures, instance, names)
                case "rich call", target, callee, argument:
                    self.send(instance, callee)
                    results = self.serve(callee, self.value(argument, names), **{n: names[n] for n in "tcf"})
                    names.update(zip([target, *"tcf"], results, strict=True))
                    self.send(instance, callee)
                case "rich return", value:
                    raise ReturnedError((self.value(value, names), *(names[n] for n in "tcf")))
                case ("set", name, value) | ("rich set", name, _, value):
                    names[name] = self.value(value, names)
                case "draw", name, first, second:
                    names[name] = first if self.rng.random() < 0.3 else second
                case "call", target, callee, argument:
                    self.send(instance, callee)
                    names[target] = self.serve(callee, self.value(argument, names))
                    self.send(instance, callee)
                case "return", value:
                    raise ReturnedError(self.value(value, names))
                case "loop", count, inner:
                    for _ in range(self.value(count, names)):
                        self.run(inner, instance, names)
                case "if", test, then, otherwise:
                    self.run(then if self.value(test, names) else otherwise, instance, names)
                case "chance", first, second, otherwise:
                    luck = self.rng.random()
                    arm = first if luck < 0.2 else second if luck < 0.2 + 0.1 * names["y"] else otherwise
                    self.run(arm, instance, names)
                case "try", inner, catches:
                    self.recover(inner, catches, instance, names)
