"""A program written against any release keeps working."""

from tests.promises.interface import interface, released


def test_nothing_that_was_released_is_gone_or_needs_more():
    now = interface()
    needs = dict(line.split(":") for line in now if line.startswith("needs "))

    def holds(line):
        if not line.startswith("needs "):
            return line in now
        name, then = line.split(":")
        return name in needs and set(needs[name].split()) <= set(then.split())

    assert [line for line in released() if not holds(line)] == []


def test_the_list_covers_every_kind_of_promise():
    kinds = {line.split()[0] for line in released()}
    assert kinds == {"name", "member", "argument", "needs", "command", "key", "option", "result"}
