"""Random documents with awkward names, comments and expressions, for the writers."""

import random
from dataclasses import replace

from arcade.model import keys
from arcade.model import syntax as s
from arcade.model.elaborate.functions import FUNCTIONS
from arcade.model.keys import Shape
from arcade.model.software import syntax as sw

NAMES = [
    *("a", "pump_2", "Größe", "泵", "पंप", "𝔸", "x²", "e3", "h", "min", "exp", "inf", "NaN", "oo3"),
    *(
        "FA-RK-1",
        "3a",
        "2oo3",
        "1",
        "(3)",
        "a b",
        " a",
        "a\tb",
        "a: b",
        "a#b",
        "a//b",
        "a.b",
        "<&'>",
        "*",
        "--",
    ),
    *("OR", "and", "Not", "for", "IN", "ın", "or\u0301", "true", "False", "never", "_", "__a", "a_"),
    *("to", "TO", "a_to_b", "a-to-b", "a to b", "time", "failures", "repair", "time_to_failures_in_a"),
    *("type", "HW", "gate", "ft", "component", "a\u2028b", "a\x85"),
]
COMMENTS = [
    "",
    "plain",
    "  indented",
    "--set a=1",
    "-",
    "a -->",
    "# x",
    "// x",
    'KEY: "',
    "<a>&amp;]]>",
    "é\tü",
]
NUMBERS = [
    0.0,
    1.0,
    2000.0,
    0.1,
    1 / 3,
    1e-6,
    2.5e-5,
    1e6,
    123456789.0,
    1e22,
    1.7976931348623157e308,
    2.3e-308,
]
LEVELS = [["|"], ["&"], ["<", "<=", ">", ">=", "==", "!="], ["+", "-"], ["*", "/"], ["^"]]


class Trees(random.Random):
    """Documents that the grammar allows, whether or not they mean anything."""

    def some(self, make, least=1, most=3):
        return tuple(make() for _ in range(self.randint(least, most)))

    def name(self):
        return s.Name(self.choice(NAMES))

    def range(self, depth):
        return s.Range(self.expression(depth), self.expression(depth))

    def binding(self, depth):
        return s.Binding(self.name().text, self.range(depth))

    def index(self, depth):
        return self.choice([self.expression, self.range, self.binding, lambda _: s.Wildcard()])(depth)

    def reference(self, depth, longest_path=2):
        indices = self.some(lambda: self.index(depth - 1), 0, 2) if depth > 0 else ()
        return s.Reference(self.name().text, indices, self.some(self.name, 0, longest_path))

    def items(self, make, depth):
        def item():
            is_loop = self.random() < 0.2
            return (
                s.Repeat(make(depth), self.some(lambda: self.binding(depth - 2))) if is_loop else make(depth)
            )

        return self.some(item)

    def expression(self, depth):
        kind = self.randrange(11 if depth > 0 else 3)
        if kind == 0:
            return s.Number(self.choice([*NUMBERS, self.random()]), self.choice([None, None, "y", "min"]))
        if kind == 1:
            return s.Boolean(self.random() < 0.5)
        if kind == 2:
            return self.reference(depth)
        if kind < 5:
            return s.Prefix(self.choice("!!-"), self.expression(depth - 1))
        if kind == 5:
            return s.Vote(self.randrange(4), self.randrange(4), self.items(self.expression, depth - 1))
        if kind == 6:
            name = self.choice(FUNCTIONS)
            threshold = (self.expression(depth - 1),) if name == "atleast" else ()
            return s.Call(name, threshold + self.items(self.expression, depth - 1))
        signs = self.choice(LEVELS)
        operands = self.some(lambda: self.expression(depth - 1), 2, 2 if signs == ["^"] else 3)
        if signs[0] in "|&":
            operands = tuple(s.Call("any", (o,)) if getattr(o, "is_list", False) else o for o in operands)
        return s.Chain(operands, tuple(self.choice(signs) for _ in operands[1:]))

    def distribution(self, depth, table=keys.DISTRIBUTIONS):
        name, roles = self.choice(list(table.items()))
        if "..." in roles:
            return s.Call(name, self.items(self.expression, depth - 1))
        if name == "exp" and self.random() < 0.5:
            return s.Call(name, (s.Chain((s.Number(1.0), self.expression(depth - 1)), ("/",)),))
        return s.Call(name, tuple(self.expression(depth - 1) for _ in roles))

    def distribution_or_expression(self):
        """In such a place, `exp` is always the distribution."""
        found = self.expression(2)
        is_exp = getattr(found, "function", None) == "exp"
        return self.distribution(2) if is_exp or self.random() < 0.5 else found

    def values(self, key):
        def request(depth):
            return replace(self.reference(depth), path=self.some(self.name, 0, 1))

        return {
            Shape.CHOICE: lambda: (s.Name(self.choice(list(key.choices))),),
            Shape.NAMES: lambda: self.some(self.name),
            Shape.GROUPS: lambda: self.some(lambda: s.Group(self.some(self.name))),
            Shape.ASSIGNMENTS: lambda: self.some(lambda: s.Assignment(self.name().text, self.expression(2))),
            Shape.NUMBER: lambda: (self.expression(1),),
            Shape.SERVICE: lambda: (sw.Service(self.name(), self.some(self.name, 0, 2), self.steps(2)),),
            Shape.INSTANCES: lambda: self.some(self.instance),
            Shape.CONNECTIONS: lambda: self.some(
                lambda: sw.Connection(self.name(), self.name(), self.name())
            ),
            Shape.REROUTES: lambda: self.some(lambda: sw.Reroute(self.name(), self.name())),
            Shape.USAGE: lambda: self.some(
                lambda: sw.Request(self.maybe(self.share), self.choice([self.invocation(), self.steps(1)]))
            ),
            Shape.TARGETS: lambda: self.targets(key),
            Shape.NUMBERS: lambda: self.items(self.expression, 1),
            Shape.CONDITION: lambda: (self.expression(3),),
            Shape.DISTRIBUTION: lambda: (self.distribution(2),),
            Shape.DISTRIBUTIONS: lambda: self.items(self.distribution, 2),
            Shape.TRIGGER: lambda: (self.distribution_or_expression(),),
            Shape.TIME: lambda: (self.distribution_or_expression(),),
            Shape.ATOMS: lambda: self.items(lambda depth: self.reference(depth, self.choice([0, 1])), 1),
            Shape.ELEMENTS: lambda: self.items(lambda depth: self.reference(depth, 0), 1),
            Shape.RANKING: lambda: self.choice(
                [self.items(request, 1), (s.Chain((request(1), request(1)), (">",)),)]
            ),
        }[key.shape]()

    def targets(self, key):
        words = [word for word in keys.STEP_CLAUSES if key.modes and self.random() < 0.7]
        targets = self.some(lambda: s.Assignment(self.name().text, self.expression(2)), 1, 4)
        return (*(s.Clause(word, self.expression(2)) for word in words), *targets)

    def maybe(self, make):
        return make() if self.random() < 0.6 else None

    def share(self):
        return self.expression(1)

    def service_value(self):
        if self.random() < 0.2:
            return s.Pmf(self.some(self.share, 2, 2), self.some(self.share, 2, 2))
        if self.random() < 0.2:
            law = s.Call("normal", self.some(self.share, 2, 2))
            return self.choice([s.Quoted(self.name().text), s.Call("afresh", (law,))])
        return self.expression(2)

    def arguments(self):
        return self.some(lambda: s.Assignment(self.name().text, self.service_value()), 0, 2)

    def instance(self):
        return sw.Instance(
            self.name(), self.name(), self.arguments(), self.maybe(lambda: self.reference(1, 0))
        )

    def invocation(self, result=None):
        return sw.Invocation(self.name(), self.name(), self.arguments(), result)

    def steps(self, depth):
        def body():
            return self.steps(depth - 1)

        def arm():
            return sw.Arm(self.service_value(), body())

        simple = [
            lambda: sw.Remark(self.choice(COMMENTS), self.random() < 0.5),
            lambda: sw.Work(self.some(self.name, 0, 2), self.arguments()),
            lambda: self.invocation(sw.packed(self.some(self.name, 0, 2))),
            lambda: s.Assignment(self.name().text, self.service_value()),
            lambda: sw.Return(sw.packed(self.some(self.service_value, 0, 2))),
        ]
        nested = [
            lambda: sw.Loop(self.service_value(), body()),
            lambda: sw.Branch(self.choice(["if", "chance"]), self.some(arm), self.maybe(body)),
            lambda: sw.Try(body(), self.some(lambda: sw.Catch(self.some(self.name), body()))),
        ]
        return self.some(lambda: self.choice(simple + nested * bool(depth))(), 0, 4)

    def remarks(self):
        return self.some(lambda: self.choice(COMMENTS), 0, self.choice([0, 3]))

    def statement(self, key):
        comments = s.Comments(self.remarks(), self.remarks())
        indices = self.some(lambda: self.index(1), 0, 2)
        if key.shape is Shape.BLOCK:
            entries = self.sample(list(keys.BLOCKS[key.name].values()), len(keys.BLOCKS[key.name]))
            return s.Block(
                key.name, self.name(), indices, tuple(map(self.statement, entries)), comments=comments
            )
        if key.shape is Shape.DEFINITION:
            name = self.name() if key.name == "GATE" or indices or self.random() < 0.5 else None
            value = (
                self.distribution(3, keys.UNCERTAIN_LAWS) if key.name == "UNCERTAIN" else self.expression(4)
            )
            return s.Definition(key.name, name, value, indices, comments=comments)
        modes = self.some(self.name, key.modes, key.modes)
        return s.Entry(key.name, self.values(key), modes, comments=comments)
