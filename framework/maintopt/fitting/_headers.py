"""What maintenance systems and statistics programs call the columns of records.

Each pattern is matched against a whole header, without its case, accents, spaces or signs.
"""

import re


def _dated(happening: str) -> str:
    before, after = "(date|year|annee)(of|de|d|du)?", "date|datetime|datum|on|at|dt|year"
    return f"{before}({happening})|({happening})({after})"


SYNONYMS = {
    "installed": re.compile(
        _dated("install|installed|installation|commission(ed|ing)?|inservice|miseenservice|startup")
        + "|commissioned|miseenservice|startupfrom|inbetriebnahme(datum)?|inbdt"
    ),
    "failed": re.compile(
        _dated("fail|failed|failure|breakdown|panne|defaillance|ausfall")
        + "|(malf|malfunct|malfunction)start(date)?|startofmalfunction|storungsbeginn|ausvn"
    ),
    "removed": re.compile(_dated("removed|removal|depose")),
    "entry": re.compile(_dated("entry")),
    "right_truncation": re.compile("(right|r|upper)trunc(ation|ated)?(time|age|at|date|limit)?"),
    "left": re.compile("l|ltime|lower(bound|limit)?|left(end|endpoint|bound|time)"),
    "right": re.compile("r|rtime|upper(bound|limit)?|right(end|endpoint|bound|time)"),
}
"""Headers that can mean nothing but this column."""

_THING = (
    "asset|equipment|equipement|equip|eqpt|eqp|eq|equ|machine|unit|serial|serie|serien|ser|tag|sn"
    "|system|sys|device|item|component|subject|vehicle|truck|bus|aircraft|tail|engine|motor|pump"
    "|compressor|turbine|transformer|generator|valve|materiel|appareil|repere|pompe|immatriculation"
    "|anlage|maschine|gerat|equipo|activo|maquina|technicalobject|technicalident"
    "|functionallocation|functionalloc|functlocation|funcloc|floc|tpl|postetechnique|vin"
)
_LABEL = "id|identifier|identifiant|n|no|nr|nbr|num|number|numero|nummer|code|name|nom|ref|key|uid"
MACHINE = re.compile(rf"(({_LABEL})(de|du|d|del)?)?({_THING})+({_LABEL})*|id(no|number)?")

THING = re.compile(_THING)
"""A word for a machine, which may be one of several in a header."""

_AGE = "(time|age|hours?|days?|cycles)?"
START = re.compile(
    rf"{_AGE}(interval)?(start|begin|from|debut|entree|entered|left|lower)(ofinterval)?{_AGE}"
    "|tstart|t0|t1|tl|time1|l|(left)?truncation|last(inspection|inspected|ok|seen|working)"
    "|previousinspection"
)
"""An age before the record's end: the left of an interval, or the age at entry."""
END = re.compile(
    rf"{_AGE}(interval)?(end|stop|to|fin|right|upper)(ofinterval)?{_AGE}|tstop|t2|tr|time2|r|u"
    "|upper(bound|limit)|right(end|endpoint|bound)|rtime"
)

TRUNCATION = re.compile("trunc|trun(time|type|age|$)|tronc(at|$)|tronqu")
"""A part of a header that speaks of truncation."""

KIND_OF_WORK = re.compile(
    "(work|wo|workorder|order|notification|notifictn|notif|maintenance|maint|job|activity|event)"
    "(type|class)|typeof(work|maintenance)|typed(intervention|avis|ordre)|auart|qmart|msaus"
    "|breakdown(indicator|ind|flag)?|(is)?(un)?(planned|scheduled)|preventive|corrective"
)
"""A log of all the work on a machine has such a column, and only some kinds are failures."""

PAPERWORK = re.compile(
    ".*(report|notif|creat|chang|modif|enteredon|status|complet|clos|finish|repair|restor|sched"
    "|target|required|actstart|actualstart|basic|malf.*end|endofmalf|ausbs).*"
)
"""Dates in the handling of a failure, which say nothing of the machine's life."""
WATCHING = re.compile(".*(observ|watch|monitor|since|entry|lastinspect|lastok|lastseen).*")

_MEASURED = "wear|degradation|deterioration|damage|usure|verschleiss|corrosion|crack|reading"
WEAR = re.compile(
    f"(measured|total|cumulative|cum|flank)?({_MEASURED})(s|length|size|depth|loss|value|amount)?"
    "(mm|um|in|mils?|pct|percent)?|measure(ment)?|mesure|messwert"
)
"""Measured wear, in a table of readings."""
LEVEL = re.compile(
    "(condition|deck|wear|damage)?(level|rating|grade|score)|condition(state|index|class)?|niveau"
    "|zustand(snote)?"
)
"""A rating, in a table of readings."""

HINTS = re.compile("|".join([MACHINE.pattern, START.pattern, END.pattern, ".*date.*"]))
"""Headers that show a row to be the header, though their meaning is still to be settled."""
