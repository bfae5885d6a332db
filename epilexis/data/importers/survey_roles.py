"""What a serosurvey's headings and cells say, in several languages."""

import re
from collections import Counter
from typing import NamedTuple

from epilexis.data.reader.cells import fold, is_missing, number, words
from epilexis.data.reader.columns import Column

SHARES = ("share", "share negative")
SEX = r"\b(sexe?|sexo|gender|geschlecht|male|female)\b"
# Columns that describe the sample, and no infection.
ABOUT_PEOPLE = (
    r"\b((fe)?males?|(wo)?men|girls|boys|sex|gender|femmes|hommes|frauen|manner|weiblich|mujeres|"
    r"hombres|urban|rural|respon\w+|refus\w+|participation|coverage|uptake|immuni[sz]ed|pregnant|"
    r"population|weights?|households?|married|smok\w+|sample|cumulative)\b"
)
PERCENT = r"\b(percent\w*|pct|prozent|pourcent\w*|porcent\w+|anteil|taux)\b"
POSITIVE = r"\b(n?(s[ie]{1,2}ro ?)?pos(it[ií]\w*)?|immune|reactiv[eo]s?)\b|положит|[阳陽]性"
TESTED = (
    r"\b(n?test(ed|s|ee?s|ados|ati)|examin\w+|getestet?|getest|untersucht\w*|anali[sz]ados|"
    r"analy[sz]ed|evaluados|denominator)\b|обследов|检测|検査"
)
# In order of precedence: "% positive" is a share, and "number positive" no total.
ROLES = {
    "other": r"\b(lower|upper|lo|hi|ci|[lu]c?l|se|equiv\w*|indetermin\w*|missing|vacc\w*|id)\b",
    "share": rf"\b(\w*pr[ae]v\w*|proportion|prop|fraction|(sero)?positivity|rate)\b|{PERCENT}|性率",
    "negative": r"\b(n?(s[ie]{1,2}ro ?)?neg\w*|susceptibles?|non ?(reactive|immune)|failures)\b|"
    r"отрицат|[阴陰]性",
    "positive": rf"{POSITIVE}|\b(infected|cases|success\w*|y)\b",
    "total": rf"{TESTED}|\b(n?tot\w*|n|samples?|sampled|size|sera|number|count|freq\w*|subjects|"
    r"participants|trials|anzahl|gesamt|muestras|amostras|campioni|effectifs?|всего)\b",
}
_FILLERS = r"\b(of|no|num|nr|nb|nombre|numero|de|people|persons|values?)\b"
_RESULTS = {
    1: r"1( 0+)?|(sero ?)?pos(itiv[eoa]?|itif)?|p|yes|y|true|t|immune|reactive|detected|oui|ja|"
    r"si|sim|[阳陽]性",
    0: r"0( 0+)?|(sero ?)?neg(ativ[eoa]?|atif)?|n|no|false|f|susceptible|non ?reactive|"
    r"not detected|non|nein|nao|[阴陰]性",
    None: r"equiv\w*|eq|borderline|indetermin\w*|inconclusive|doubtful|unknown|not tested",
}
_RESULT_NAME = r"\bpos|\bres\b|result|^status|sero|ig ?[gm]|immune|outcome|antibod|susceptible"
_NOT_A_RESULT = rf"{SEX}|vacc|immuni[sz]|pregnan|consent|symptom|urban|rural"


class Heading(NamedTuple):
    """`measles_pos` has the role "positive" and the subject "measles"."""

    role: str
    subject: str


def heading_of(column: Column) -> Heading:
    """Read what a column counts, and of what, from its heading."""
    heading = " ".join(column.headings).strip()
    if tabulated := {"0": "neg", "false": "neg", "1": "pos", "true": "pos"}.get(heading.lower()):
        heading = tabulated
    heading = (
        re.sub(r"(?i)[(\[]95 ?% ?C\.?I\.?[)\]]|,? ?95 ?% ?CI|\(S[ED]\)", "", heading) or heading
    )
    heading = re.sub(r"-(ve)?$", " neg", re.sub(r"\+(ve)?", " pos ", heading))
    name = words(heading.replace("#", " n "))
    found = [role for role, pattern in ROLES.items() if re.search(pattern, name)]
    # "Positive, n (%)" and "No. positive (%)" start with the count, and "% positive (n)" does not.
    count_first = re.search(rf"\b(n|no|nr|nb|number|count|anzahl|nombre|numero)\b.*{PERCENT}", name)
    if found[:1] == ["share"] and found[1:] and count_first and holds_counts(column):
        del found[0]
    if found[:2] == ["share", "negative"]:
        found[0] = "share negative"
    return Heading(found[0] if found else "", subject_of(name))


def subject_of(name: str) -> str:
    """Drop the words for roles from a folded heading."""
    for pattern in (*ROLES.values(), _FILLERS):
        name = re.sub(pattern, " ", name)
    return " ".join(name.split())


def holds_counts(column: Column) -> bool:
    return all(re.match(r"\d+([.,' ]\d{3})*(\.0+)?(?![\d.,]| ?%)", cell) for cell in column.sample)


def result_of(cell: str) -> int | None:
    """Give 1, 0, or None for no clear result. Anything else raises `KeyError`."""
    key = {"+": "1", "-": "0"}.get(cell) or (
        fold(cell) if number(cell) is None else f"{number(cell):g}"
    )
    for result, pattern in _RESULTS.items():
        if re.fullmatch(pattern, key) and (number(cell) in (None, 0, 1)):
            return result
    if is_missing(cell):
        return None
    raise KeyError(cell)


def holds_results(column: Column) -> bool:
    clear = 0
    counts = Counter(column.sample)
    for cell, count in counts.most_common(8):
        try:
            result_of(cell)
            clear += count
        except KeyError:
            pass
    return clear > 0.9 * len(column.sample) and not re.search(_NOT_A_RESULT, words(column.name))


def is_named_result(column: Column) -> bool:
    worded = any(re.match("pos|neg", fold(cell)) for cell in column.sample[:20])
    return worded or bool(re.search(_RESULT_NAME, words(column.name)))


def is_reversed(column: Column) -> bool:
    """Whether 1 or "yes" means no antibodies, as it does under the heading "susceptible"."""
    worded = any(re.search("pos|neg|immune|suscept|react", fold(c)) for c in column.sample[:20])
    name = words(column.name)
    rest = re.sub(ROLES["negative"], "", name)
    return not worded and rest != name and not re.search(ROLES["positive"], rest)
