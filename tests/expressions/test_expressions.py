import math
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from reference import FUNCTIONS

from firstwave.compiler.kernel import Kernel
from firstwave.compiler.launch import Program
from firstwave.compiler.scope import Scope
from firstwave.engines.days import load_by_run
from firstwave.engines.rearrange import rearranged
from firstwave.expressions.calculus import derivative
from firstwave.expressions.evaluate import evaluate
from firstwave.expressions.parser import ExpressionError, parse_call, parse_formula
from firstwave.expressions.tree import leaf, substitute

X, Y = leaf("name", "x"), leaf("name", "y")

SHAPES = ["({} + {})", "({} - {})", "{} * {}", "{} / (1 + {}^2)", "min({}, {})", "max({}, {})"]
SHAPES += ["sin({}) * cos({})", "expit({}) ^ (1 + expit({}))", "log(1 + ({})^2) - sqrt(1 + ({})^2)"]
SHAPES += ["ifelse(x < y, {}, -{})", "exp(sin({})) * logit(0.2 + expit({}) / 2)"]
TEXTS = st.recursive(
    st.sampled_from(["x", "y", "2", "0.3"]),
    lambda inner: st.builds(lambda s, a, b: s.format(a, b), st.sampled_from(SHAPES), inner, inner),
    max_leaves=8,
)


def compiled(tree, x, y, lanes=8):
    kernel = Kernel(lanes)
    with kernel.each_block() as (base, runs):
        scope = Scope(kernel).inner(load_by_run(kernel, runs, [X, Y]))
        kernel.array("out").store(base, scope.real(tree))
    program, inputs = Program(kernel), np.column_stack(np.broadcast_arrays(x, y)).astype(float)
    out = np.empty(program.padded(len(inputs)))
    program.run(len(inputs), {"inputs": inputs, "out": out})
    return out[: len(inputs)]


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("2 + 3 * 4", 14),
        ("-2^2", -4),
        ("2^3^2", 512),
        ("2 ** -1", 0.5),
        ("8 / 4 / 2", 1),
        ("8 - 4 - 2", 2),
        ("1_000 * 1e-3 + .5", 1.5),
        ("1 < 2 < 3", 1),
        ("3 > 2 > 2", 0),
        ("(3 > 2) > 0.5", 1),
        ("1 < 2 and 2 < 1 or 1 == 1", 1),
        ("min(3, 1, 2) + max(3, 4)", 5),
    ],
)
def test_precedence(text, value):
    assert evaluate(parse_formula(text).tree, {}) == value


@given(TEXTS)
def test_numpy_machine_code_and_python_agree(text):
    x, y = np.random.default_rng(1).normal(0, 1.5, (2, 11))
    code = compile(text.replace("^", "**"), "", "eval")
    expected = [eval(code, {**FUNCTIONS, "x": a, "y": b}) for a, b in zip(x, y, strict=True)]
    tree = parse_formula(text).tree
    assert np.broadcast_to(evaluate(tree, {X: x, Y: y}), 11) == pytest.approx(expected)
    assert compiled(tree, x, y) == pytest.approx(expected, rel=1e-10, abs=1e-12)


@given(TEXTS)
def test_derivatives_match_differences(text):
    tree, at = parse_formula(text).tree, {X: 0.731, Y: -0.419}
    above, below = (evaluate(tree, {**at, X: 0.731 + h}) for h in (1e-6, -1e-6))
    assert evaluate(derivative(tree, X), at) == pytest.approx((above - below) / 2e-6, abs=1e-6)


@given(TEXTS)
def test_rearranging_keeps_the_value(text):
    state, unknown = leaf("state", "x"), leaf("input", "y")
    tree, at = (
        substitute(parse_formula(text).tree, {X: state, Y: unknown}),
        {state: 0.7, unknown: -1.3},
    )
    assert evaluate(rearranged(tree), at) == pytest.approx(evaluate(tree, at))


@pytest.mark.parametrize("lanes", [1, 2, 4, 16])
def test_elementary_functions_are_accurate(lanes):
    rng = np.random.default_rng(2)
    wide, near = rng.uniform(-700, 700, 5000), rng.uniform(-1e-3, 1e-3, 500)
    for name, x in (("exp", wide), ("log", np.append(np.exp(wide), 1 + near))):
        found = compiled(parse_formula(f"{name}(x)").tree, x, 0, lanes)
        np.testing.assert_allclose(found, getattr(np, name)(x), rtol=2e-15)
    for name in ("sin", "cos"):
        found = compiled(parse_formula(f"{name}(x)").tree, wide * 100, 0, lanes)
        np.testing.assert_allclose(found, getattr(np, name)(wide * 100), atol=1e-15, rtol=0)


@pytest.mark.parametrize(
    "text", ["exp(x)", "log(x)", "x^y", "min(x, y)", "expit(x)", "x != y", "sin(x)"]
)
def test_special_values_behave_as_in_numpy(text):
    special = [0, 1, -1, 2, -2, 3, 0.5, 800, -800, math.inf, math.nan]
    x, y = (grid.ravel() for grid in np.meshgrid(special, [0, 1, -1, 2, 3, 0.5, math.nan]))
    tree = parse_formula(text).tree
    np.testing.assert_allclose(compiled(tree, x, y), evaluate(tree, {X: x, Y: y}), rtol=1e-12)


@given(st.text("xy1.e_+-*/^<=>()[], ~'βmin", max_size=25))
def test_any_text_parses_or_is_refused_with_a_place(text):
    for parse in (parse_formula, parse_call):
        try:
            assert parse(text) is not None
        except ExpressionError as error:
            assert 0 <= error.span[0] <= len(text)


@pytest.mark.parametrize(
    "text", ["__import__('os')", "x.real", "[1][0]", "x if y else 1", "(" * 5000 + "1"]
)
def test_python_is_not_an_expression(text):
    with pytest.raises(ExpressionError):
        parse_formula(text)


def test_long_sums_need_no_recursion():
    assert evaluate(parse_formula(" + ".join(["x"] * 5000)).tree, {X: 2.0}) == 10_000


def test_equal_trees_are_one_object():
    tree = parse_formula("x * (1 + y)").tree
    assert pickle.loads(pickle.dumps(tree)) is tree is parse_formula("x*(1+y)").tree
