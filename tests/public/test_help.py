"""What `help` and an editor show of each public function."""

import doctest
import inspect
import re
import typing

import pytest

import firstwave as fw
from firstwave.public.arguments import SHARED
from firstwave.public.keywords import keywords_of

FUNCTIONS = {name: getattr(fw, name) for name in fw.__all__ if name.islower()}
CLASSES = [getattr(fw, name) for name in fw.__all__ if not name.islower()]
WITH_EXAMPLES = FUNCTIONS | {"replace": fw.Model.replace, "with_values": fw.Model.with_values}


def arguments_of(function):
    keywords = keywords_of(function)
    named = inspect.signature(function).parameters.values()
    return {*keywords, *(x.name for x in named if x.kind != x.VAR_KEYWORD or not keywords)} - {
        "self"
    }


@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_help_explains_each_argument_and_the_result(name):
    text = inspect.getdoc(WITH_EXAMPLES[name])
    arguments, _, result = text.partition("\nReturns\n-------\n")
    explained = re.findall(r"^\**(\w+)(?: : .+)?\n {4}\S", arguments, re.M)
    assert sorted(explained) == sorted(arguments_of(WITH_EXAMPLES[name]))
    assert re.match(r"\w.*\n {4}\S", result)


def test_every_shared_argument_is_some_function_s():
    assert set(SHARED) <= set().union(*map(arguments_of, FUNCTIONS.values()))


@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_the_example_gives_what_it_shows(name):
    text, complaints = inspect.getdoc(WITH_EXAMPLES[name]), []
    example = doctest.DocTestParser().get_doctest(text, {}, name, None, 0)
    doctest.DocTestRunner(verbose=False).run(example, out=complaints.append)
    assert any(f"{name}(" in x.source for x in example.examples)
    assert not complaints, "".join(complaints)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_hints_resolve(name):
    hints = typing.get_type_hints(FUNCTIONS[name])
    assert set(hints) >= {*inspect.signature(FUNCTIONS[name]).parameters, "return"}
    for hint in hints.values():
        if typing.get_origin(hint) is typing.Unpack:
            assert typing.get_type_hints(typing.get_args(hint)[0])


@pytest.mark.parametrize("kind", CLASSES, ids=lambda kind: kind.__name__)
def test_hints_of_methods_resolve(kind):
    typing.get_type_hints(kind)
    for name, member in inspect.getmembers(kind):
        method = member.fget if isinstance(member, property) else member
        if inspect.isfunction(method) and not name.startswith("_"):
            assert typing.get_type_hints(method)
