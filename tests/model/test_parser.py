"""What a model's text may say, and the message for each mistake in it."""

from dataclasses import replace

import pytest

from solvers.errors import ModelError
from solvers.model import limits
from solvers.model.declaration import Flow, Term
from solvers.model.expression import evaluate, to_text
from solvers.model.parser import parse_model
from solvers.model.syntax import parse_expression
from solvers.papers import MODELS

SIR = [
    "compartments S, I, R",
    "infected I",
    "force infection = transmission * I / N",
    "S -> I : infection",
    "I -> R : recovery",
]
VALUES = {"a": 2.0, "b": 3.0, "c": 5.0, "transmission": 7.0}


def with_line(number, line):
    return [*SIR[: number - 1], line, *SIR[number:]]


def refusal(text):
    with pytest.raises(ModelError) as raised:
        parse_model(text)
    return raised.value


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("a + b * c", 17),
        ("a - b - c", -6),
        ("a / b / c", 2 / 15),
        ("a / (b / c)", 10 / 3),
        ("a - (b - c)", 4),
        ("-a * -b", 6),
        ("+a - -(b + c)", 10),
        ("1e-1*.5+2.", 2.05),
    ],
)
def test_arithmetic_follows_the_usual_rules_also_once_written_back(text, value):
    tree = parse_expression(text)
    for each in tree, parse_expression(to_text(tree)):
        assert evaluate(each, VALUES.get) == pytest.approx(value)


@pytest.mark.parametrize(
    ("force", "weights", "per_head"),
    [
        ("a * I", {"I": 2}, False),
        ("I / N", {"I": 1}, True),
        ("I / N * a", {"I": 2}, True),
        ("a * (I + b * R) / N", {"I": 2, "R": 6}, True),
        ("a * I / N + b * R / N", {"I": 2, "R": 3}, True),
        ("a * (I / N + b * I / N)", {"I": 8}, True),
        ("I / (a * N)", {"I": 0.5}, True),
        ("(I + R - R / a) / N", {"I": 1, "R": 0.5}, True),
    ],
)
def test_a_force_is_any_linear_expression(force, weights, per_head):
    (found,) = parse_model(with_line(3, f"force infection = {force}")).forces
    assert {name: evaluate(weight, VALUES.get) for name, weight in found.sources} == weights
    assert found.per_head == per_head


def test_a_rate_is_split_by_force():
    text = [*with_line(4, "S -> I : a * (infection + b * other + c)"), "force other = I by home"]
    model = parse_model(text)
    found = {force: evaluate(rate, VALUES.get) for force, rate in model.flows[0].terms}
    assert found == {"infection": 2, "other": 6, None: 10}
    assert model.matrices == ["mixing", "home"]


@pytest.mark.parametrize(
    "typed",
    [
        "\n".join(SIR),
        "\ufeff" + "\r\n".join(SIR) + "\r\n\r\n",
        [f"\t {line.replace(' ', '  ')} # a -> b : c" for line in SIR],
        [line.replace("->", "→").replace("*", "×").replace(" ", "\xa0") for line in SIR],
        [
            "compartments S,I,R",
            SIR[1],
            "force infection=transmission*I/N",
            "S->I:infection",
            SIR[4],
        ],
    ],
)
def test_spacing_comments_and_typography_do_not_matter(typed):
    assert replace(parse_model(typed), text=()) == replace(parse_model(SIR), text=())


def test_lines_may_come_in_any_order():
    backwards = parse_model(SIR[::-1])
    assert {(each.source, each.target, each.terms) for each in backwards.flows} == {
        (each.source, each.target, each.terms) for each in parse_model(SIR).flows
    }


def test_keywords_and_other_alphabets_may_be_names():
    model = parse_model("""
        compartments susceptible, infected, guéri
        infected infected
        force force = β * infected / N
        susceptible -> infected : dose * force
        infected -> guéri : seed
        born->guéri : count
        count births susceptible -> infected
    """)
    assert [each.name for each in model.parameters[:4]] == ["β", "dose", "seed", "count"]
    assert (model.seeded, model.outcomes, model.born[0].parent) == (["infected"], ["births"], None)


@pytest.mark.parametrize("born", [["born -> S"], ["born -> S : 1 - p", "born -> R : p"]])
def test_the_first_compartment_may_be_infected_if_no_newborn_is_left_for_it(born):
    text = with_line(1, "compartments I, S, R")
    assert parse_model(text + born).names == ["S", "I", "R"]
    assert "newborns enter I" in str(refusal([*text, "born -> S : p"]))


def test_labels_and_units_are_kept_as_typed():
    labels = ["label recovery : Cure – fast × <b> [per year]", "label R: Immune"]
    model = parse_model(SIR + labels)
    recovery = model.parameter("recovery")
    assert (recovery.label, recovery.unit) == ("Cure – fast × <b>", "per year")
    assert model.compartment("R").label == "Immune"


@pytest.mark.parametrize(
    ("number", "line", "message"),
    [
        (1, "compartment S, I, R", "Did you mean 'compartments'?"),
        (1, "compartments S, I, R, S", "'S' is already the name of a compartment"),
        (1, "compartments S, I, R, N", "'N' is reserved for everyone alive"),
        (1, "compartments S, I, R, mortality", "'mortality' is reserved"),
        (1, "compartments S, I, R, 2nd", "'2nd' is not a name"),
        (2, "infected S, I", "newborns enter S"),
        (2, "infected i", "there is no compartment 'i'. Did you mean 'I'?"),
        (3, "force infection transmission * I", "should look like: force infection ="),
        (3, "force infection = I * I", "cannot multiply I by I"),
        (3, "force infection = I / (S + I + R)", "cannot divide by S"),
        (3, "force infection = I / N + outside", "every part of a force needs a compartment"),
        (3, "force infection = I + R / N", "N must divide the whole force"),
        (3, "force infection = I * N", "N must divide the whole force"),
        (3, "force infection = I / N / N", "N must divide the whole force"),
        (3, "force infection = I / (1 + N)", "N must divide the whole force"),
        (3, "force infection = infection * I", "the force 'infection' cannot be used here"),
        (3, "force infection = I by mortality", "'mortality' is reserved"),
        (4, "S -> X : infection", "there is no compartment 'X'"),
        (4, "S -> I", "should look like: I -> R : recovery"),
        (4, "S -> I : infection * infection", "cannot multiply two forces"),
        (4, "S -> I : 1 / infection", "cannot divide by the force infection"),
        (4, "S -> I : beta * S * I", "a rate is per person and cannot hold S"),
        (4, "S -> R : infection", "If R is one, add it to the line 'infected'"),
        (5, "I => R : recovery", "arrow is ->"),
        (5, "I becomes R", "A line is a flow, such as"),
        (5, "I -> R : 2 recovery", "a sign such as * is missing between '2' and 'recovery'"),
        (5, "I -> R : 0,5", "write decimals with a point, as in 0.5"),
        (5, "I -> R : a ^ 2", "there are no powers"),
        (5, "I -> R : exp(a)", "there are no functions"),
        (5, "I -> R : a * t", "give it a factor under 'timing'"),
        (5, "I -> R : (a + b", "a bracket is never closed"),
        (5, "I -> R : a + b)", "a bracket is never opened"),
        (5, "I -> R : a *", "a name or a number is missing at the end"),
        (5, "I -> R : 1e999", "is too large"),
        (5, "I -> R : __import__('os')", "is not a name"),
        (5, "I -> R : a.b", "'.' cannot be used here"),
        (5, "I -> R : a \x1b[2J", "must not hold the character"),
        (5, "I -> R : a # \ud800", "must not hold the character"),
        (5, "I -> R : a in 0 stages", "a whole number from 1"),
        (5, "I -> R : a in 2.5 stages", "a whole number from 1"),
        (5, "I -> R : a in 2", "recovery in 2 stages"),
        (6, "-> : a", "a flow needs a compartment"),
        (6, "-> I : infection", "arrivals come from outside"),
        (6, "force other = I", "no flow uses the force 'other'"),
        (6, "born R ->", "should look like: born R -> M"),
        (6, "dose S -> R", "should look like: dose vaccine S -> V"),
        (6, "dose vaccine S -> R : infection", "the force 'infection' cannot be used here"),
        (6, "count cases S -> R", "there is no flow S -> R to count"),
        (6, "count I S -> I", "'I' is already the name of a compartment"),
        (6, "count edges S -> I", "'edges' is reserved"),
        (6, "seed S -> S", "one other compartment only"),
        (6, "label recovry : Cure", "Did you mean 'recovery'?"),
    ],
)
def test_a_mistake_is_named_at_its_line(number, line, message):
    error = refusal(with_line(number, line))
    assert message in error.mistake and error.line == number
    assert str(error).startswith(f"model: line {number}: ")


def test_a_misspelt_force_is_not_taken_for_a_new_parameter():
    assert "Is 'infecton' a slip for it?" in str(refusal(with_line(4, "S -> I : infecton")))


def test_one_compartment_has_one_number_of_stages():
    error = refusal([*with_line(5, "I -> R : a in 2 stages"), "I -> : b in 3 stages"])
    assert (error.line, error.mistake) == (6, "I already has 2 stages, on an earlier line")


def numbered(pattern, count):
    return [pattern.replace("@", str(index)) for index in range(count)]


# For each limit, the lines that take SIR to a given size.
GROWN = {
    "MAX_CHARACTERS": lambda n: ["#" * 999] * 99 + ["#" * (n - 99_001 - len("\n".join(SIR)))],
    "MAX_LINES": lambda n: ["#"] * (n - 5),
    "MAX_LINE_LENGTH": lambda n: ["#" * n],
    "MAX_NAME_LENGTH": lambda n: ["R -> S : " + "a" * n],
    "MAX_LABEL_LENGTH": lambda n: ["label R : " + "a" * n],
    "MAX_TOKENS": lambda n: ["R -> S : " + "+" * (1 - n % 2) + "+".join("a" * ((n + 1) // 2))],
    "MAX_BRACKET_DEPTH": lambda n: ["R -> S : " + "(" * n + "a" + ")" * n],
    "MAX_VARIABLES": lambda n: [f"R -> S : a in {n - 2} stages"],
    "MAX_FORCES": lambda n: numbered("force f@ = I", n - 1) + numbered("R -> I : f@", n - 1),
    "MAX_FLOWS": lambda n: ["R -> S : a"] * (n - 2),
    "MAX_PARAMETERS": lambda n: numbered("R -> S : a@", n - 2),
    "MAX_OUTCOMES": lambda n: numbered("count c@ S -> I", n),
    "MAX_NEWBORN_KINDS": lambda n: numbered("compartments C@", n) + numbered("born -> C@ : 0", n),
}


@pytest.mark.parametrize("name", [name for name in vars(limits) if name.startswith("MAX_")])
def test_a_model_may_reach_each_limit_but_not_pass_it(name):
    limit = getattr(limits, name)
    assert parse_model(SIR + GROWN[name](limit)).names[0] == "S"
    assert f"{limit:,}" in str(refusal(SIR + GROWN[name](limit + 1)))


@pytest.mark.parametrize(
    ("flow", "message"),
    [
        (Flow("I", "R", (Term(None, "recovry"),)), "no parameter 'recovry'"),
        (Flow("I", "r", (Term(None, "recovery"),)), "no compartment 'r'"),
        (Flow("S", "I", (Term("infecton", 1.0),)), "no force 'infecton'"),
    ],
)
def test_a_declaration_in_python_cannot_misspell_a_name(flow, message):
    seir = MODELS["seir"]
    with pytest.raises(ValueError, match=message):
        replace(seir, flows=(*seir.flows, flow))
