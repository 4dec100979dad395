import re
from dataclasses import replace

from support.wrong_arbiters import explore

from mcrsim.arbiter._rules import SHIPPED_ARBITERS
from mcrsim.boards._kind import Link
from mcrsim.design._description import Description, describe
from mcrsim.verify.proof._model_checker import ModelChecker
from mcrsim.verify.proof._properties import PROPERTIES, Assumption

NAMES = {"sv1": "west", "sv2": "east", "arbiter": "umpire"}


def renamed(text):
    return re.sub(r"\w+", lambda word: NAMES.get(word[0], word[0]), text)


def findings(checker, name):
    return [
        (
            [name(str(step)) for step in each.steps],
            set(map(name, each.end_state.serving)),
            set(map(name, each.end_state.lamps)),
            [wanted.holds_for(each.end_state) for wanted in PROPERTIES],
        )
        for each in checker.executions
    ]


def test_the_names_of_the_boards_come_from_the_description():
    logic, assumes = SHIPPED_ARBITERS["hardened"], Assumption(1, ("diagnosable",), "any")
    usual = describe(True, 1, logic.circuits)
    boards = tuple(replace(board, name=renamed(board.name)) for board in usual.boards)
    links = tuple(Link(kind, renamed(one), renamed(other)) for kind, one, other in usual.links)
    found = findings(ModelChecker(logic, Description(boards, links, ()), assumes), str)
    assert found == findings(explore(logic, assumes), renamed)
    assert set().union(*(lamps for _, _, lamps, _ in found)) == set(NAMES.values())
