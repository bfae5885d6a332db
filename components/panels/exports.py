"""What the File menu makes of the page: a report, and Python that computes what is shown."""

from typing import Any

from components.caching import results
from components.protocol.context import LATER_SLICE_SECONDS, Context
from components.protocol.script import Script
from epilexis.notebook import reporting


def report(context: Context, _: Any) -> None:
    """Work on the report for a slice. The page repeats the action until it is written."""
    found = results.advance_work(reporting.contents, (context.scenario,), LATER_SLICE_SECONDS)
    if found is None:
        context.more(0.5)
        context.reply["repeat"] = True
        context.say("Writing the report…")
    else:
        context.download("report.html", reporting.with_plotly(found))
        context.say("The report is written. It opens without Epilexis, and prints.")


def python(context: Context, _: Any) -> None:
    script, message = Script(), "This script computes what the view shows."
    script.result("analysis", "analyse", script.scenario("scenario", context.scenario))
    opening = script.text
    if context.view:
        context.view.python(context, script)
    if script.text == opening:  # the view has nothing of its own to compute
        course = script.result("course", "simulate", script.as_run("scenario", context.scenario))
        script.plot("heatmap", course)
        message = "This script holds the scenario, and computes its thresholds and time course."
    context.download("reproduce.py", script.text)
    context.say(message)
