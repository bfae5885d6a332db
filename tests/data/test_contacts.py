import numpy as np
import pytest

from epilexis import InputError
from epilexis.data.reader.choosing import Undecided
from tests.data.samples import asymmetric, read, text, workbook

C = asymmetric(12)
EDGES = list(range(0, 60, 5))
GROUPS = [*(f"{age}-{age + 4}" for age in EDGES[:-1]), "55+"]
CUTS = [*(f"[{age},{age + 5})" for age in EDGES[:-1]), "55+"]
QUOTED = [f'"{cut}"' for cut in CUTS]
NUMBERED = [f"X{count}" for count in range(1, 13)]
NAMED = [f"{name} ({group})" for name, group in zip("ABCDEFGHIJKL", GROUPS, strict=True)]
ALPHABETICAL = np.argsort(GROUPS)


def labelled(labels, matrix=C, before=()):
    return [[*before, label, *row] for label, row in zip(labels, matrix, strict=True)]


def pairs(labels, matrix=C):
    return [(a, b, matrix[i, j]) for j, b in enumerate(labels) for i, a in enumerate(labels)]


LAYOUTS = {
    "contacts down, said in the corner": (
        text(["contact \\ participant", *GROUPS], *labelled(GROUPS, C.T)),
        [],
    ),
    "participants across, said above": (
        text(",,Participant age", ["", "", *GROUPS], *labelled(GROUPS, C.T, ["Contact age"])),
        [],
    ),
    "a title in the corner": (text(["Contacts", *GROUPS], *labelled(GROUPS)), []),
    "a column of sources": (text(["source", "age", *GROUPS], *labelled(GROUPS, C, ["Diary"])), []),
    "named bands": (text(["", *NAMED], *labelled(NAMED)), []),
    "R's print, wrapped": (
        text(
            GROUPS[:7],
            *labelled(GROUPS, C[:, :7]),
            GROUPS[7:],
            *labelled(GROUPS, C[:, 7:]),
            separator="  ",
        ),
        [],
    ),
    "R's write.table": (text(EDGES, *labelled(EDGES)), []),
    "NumPy's print": (str(C), []),
    "a list of lists": (str(C.tolist()), []),
    "long, with an interval": (
        text("part_age,cnt_age,mean,lower,upper", *((*row, 0.5, 9.5) for row in pairs(GROUPS))),
        [],
    ),
    "bare": (text(*C), []),
    "bare, aligned": (text(*C, separator="   "), []),
    "numbered columns": (text(NUMBERED, *C), []),
    "numbered columns, reversed": (text(NUMBERED[::-1], *C[:, ::-1]), []),
    "R's write.csv": (text(['""', *(f"V{n}" for n in range(1, 13))], *labelled(range(1, 13))), []),
    "R's print": (
        text(
            [f"[,{n}]" for n in range(1, 13)],
            *labelled([f"[{n},]" for n in range(1, 13)]),
            separator=" ",
        ),
        [],
    ),
    "pandas": (text(["", *range(12)], *labelled(range(12))), []),
    "pandas, no index": (text(range(12), *C), []),
    "labelled": (text(["", *GROUPS], *labelled(GROUPS)), []),
    "labelled across only": (text(GROUPS, *C), []),
    "labelled down only": (text(*labelled(GROUPS)), []),
    "lower edges": (text(["age", *EDGES], *labelled(EDGES)), []),
    "R's names": (
        text(["X", *(f"X{a}.{a + 4}" for a in EDGES[:-1]), "X55."], *labelled(GROUPS)),
        [],
    ),
    "in alphabetical order": (
        text(["", *sorted(GROUPS)], *labelled(sorted(GROUPS), C[ALPHABETICAL][:, ALPHABETICAL])),
        [],
    ),
    "with totals": (
        text(
            ["age", *GROUPS, "Total"],
            *labelled([*GROUPS, "Total"], np.pad(C, (0, 1), constant_values=9.5)),
        ),
        [],
    ),
    "socialmixr, saved": (text(['""', *QUOTED], *labelled(QUOTED)), []),
    "socialmixr, unquoted": (text(["age.group", *CUTS], *labelled(CUTS)), []),
    "socialmixr, printed": (
        text(
            "$matrix",
            "         contact.age.group",
            ["age.group", *CUTS],
            *labelled(CUTS),
            separator="  ",
        ),
        [],
    ),
    "socialmixr, long": (text("age.group,contact.age.group,contacts", *pairs(QUOTED)), []),
    "contacts down": (text(["age of contact", *GROUPS], *labelled(GROUPS, C.T)), []),
    "long, no heading": (text(*pairs(EDGES)), []),
    "long, contact first": (text("age_cotactee,age_contactor,mean", *pairs(GROUPS, C.T)), []),
    "long, from and to": (
        text("value,age_group_to,age_group_from", *(row[::-1] for row in pairs(QUOTED))),
        [],
    ),
    "long, by setting": (
        text(
            "iso3c,location,age_participant,age_contact,mean",
            *(
                ("KEN", where, *row)
                for where, m in (("all", C), ("home", C / 3))
                for row in pairs(GROUPS, m)
            ),
        ),
        ["Kenya", "all"],
    ),
    "stacked": (
        text(
            ["setting", "age", *GROUPS],
            *labelled(GROUPS, C / 3, ["home"]),
            *labelled(GROUPS, C, ["work"]),
        ),
        ["work"],
    ),
    "stacked under titles": (text("Home", *C / 3, "", "Work", *C), ["work"]),
    "sheets": (workbook(Niger=C / 2, Nigeria=[NUMBERED, *C]), ["Nigeria"]),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layout_gives_the_matrix_the_right_way_round(layout):
    content, words = LAYOUTS[layout]
    data = read(content, "contacts", *words)
    assert data.parameters["mixing"] == {
        "ages": EDGES,
        "values": C.tolist(),
        "unit": "contacts_per_day",
    }
    assert data.summary["row_sums"] == pytest.approx(C.sum(axis=1))


@pytest.mark.parametrize(
    "content",
    [
        "1,2\n3,4\n",
        ",0-19,20+\n0-19,1,2\n20+,3,4\n",
        ",0,20\n0,1,2\n20,3,4\n",
        "children,adults\n1,2\n3,4\n",
        ",children,adults\nchildren,1,2\nadults,3,4\n",
        "from,to,n\n0,0,1\n0,20,2\n20,0,3\n20,20,4\n",
    ],
)
def test_a_small_matrix_of_whole_numbers_is_not_taken_for_labels(content):
    mixing = read(content, "contacts").parameters["mixing"]
    assert (mixing["ages"], mixing["values"]) == ([0, 20], [[1, 2], [3, 4]])


def printed(across, down, width, above=(), corner=(), matrix=C):
    lines = []
    for start in range(0, len(across), width):
        part = slice(start, start + width)
        lines += [*above, [*corner, *across[part]], *labelled(down, matrix[:, part])]
    return text(*lines, separator=" ")


R_NUMBERS = [f"[,{n}]" for n in range(1, 13)], [f"[{n},]" for n in range(1, 13)]


@pytest.mark.parametrize("width", [1, 2, 5, 10, 11])
@pytest.mark.parametrize(
    "style",
    [
        {"across": CUTS, "down": CUTS},
        {"across": GROUPS, "down": GROUPS, "above": [""]},
        {"across": EDGES, "down": EDGES},
        {"across": R_NUMBERS[0], "down": R_NUMBERS[1]},
        {"across": CUTS, "down": R_NUMBERS[1]},
        {"across": NUMBERED, "down": range(1, 13)},
        {"across": CUTS, "down": CUTS, "above": ["contact.age.group"], "corner": ["age.group"]},
    ],
)
def test_a_matrix_printed_in_pieces_of_any_width(style, width):
    content = printed(width=width, **style)
    two = f"$home\n{printed(width=width, matrix=C.T, **style)}\n$work\n{content}"
    marked = "".join(f"## {line}\n" for line in content.splitlines())
    for each, words in (content, []), (marked, []), (two, ["work"]):
        mixing = read(each, "contacts", *words).parameters["mixing"]
        assert (mixing["ages"], mixing["values"]) == (EDGES, C.tolist())


def test_bands_need_not_start_at_zero():
    labels = [f"{age}-{age + 4}" for age in range(15, 75, 5)]
    data = read(text(["", *labels], *labelled(labels)), "contacts")
    assert data.parameters["mixing"]["ages"] == list(range(15, 75, 5))
    assert any("younger people join the first band" in note for note in data.notes)


def test_assumed_bands_are_said_and_can_be_replaced():
    assert any("assumed" in note for note in read(text(*C), "contacts").notes)
    data = read(text(*C), "contacts", ages=[3 * band for band in range(12)])
    assert data.parameters["mixing"]["ages"][-1] == 33
    assert not any("assumed" in note for note in data.notes)


def test_upper_ends_and_large_rates_make_a_relative_pattern():
    ends = [1, 2, 3, 4, 5, 10, 15, 20, 25, 30, 35, 40]
    mixing = read(text("contactor,contactee,rate", *pairs(ends, 300 * C)), "contacts").parameters[
        "mixing"
    ]
    assert (mixing["ages"], mixing["unit"]) == ([0, *ends[:-1]], "per_pair")


def test_an_axis_that_is_named_but_not_placed_is_a_question():
    content = text(",Age of participant", ["", *GROUPS], *labelled(GROUPS, C.T))
    with pytest.raises(Undecided, match="rows: participants, contacts"):
        read(content, "contacts")
    assert read(content, "contacts", "rows=contacts").parameters["mixing"]["values"] == C.tolist()


def test_several_sheets_are_a_choice():
    with pytest.raises(Undecided, match="sheet: Niger, Nigeria"):
        read(LAYOUTS["sheets"][0], "contacts")


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        (text(*C[:-2]), "10 rows and 12 columns"),
        (text(*C[:-1]), "11 rows and 12 columns"),
        (text("a,b,value", *pairs(GROUPS)[1:]), "no value for ages 0 to 5 with 0 to 5"),
        (text(*C[:-1], ["NA", *C[-1, 1:]]), "line 12: the matrix has no value"),
        (text(*-C), "is negative"),
        (text(*np.full((121, 121), 0.25)), "at most 120 bands"),
    ],
)
def test_a_faulty_matrix_is_refused(content, reason):
    with pytest.raises(InputError, match=reason):
        read(content, "contacts")
