"""What a view is, and what it works with.

The page sends one request at a time: the scenario, the open view's options and at most one
action. The reply sets properties of components. Only the open view is drawn, and long work is
done in slices, for each of which the page asks again.
"""

from __future__ import annotations

import base64
import binascii
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from components.caching import results
from components.protocol.script import Script
from epilexis.results.analysis import Analysis
from epilexis.results.time_course import TimeCourse
from epilexis.scenarios.scenario import Scenario, spec_of
from solvers.errors import InputError
from solvers.model.declaration import Model
from solvers.numerics.lazy import cached_property

# Seconds of work per request: little while a slider may be moving, more once it rests.
FIRST_SLICE_SECONDS, LATER_SLICE_SECONDS = 0.06, 0.25
DRAFT_SECONDS = 0.12  # enough for most drafts to reach the horizon, so that frames do not flicker


@dataclass(eq=False)
class Context:
    """One request, and the reply as it is put together."""

    scenario: Scenario
    pinned: Scenario | None = None
    document: Any = None  # the scenario as the page has it, which may be invalid
    view: View | None = None  # the one that is open
    # By "id.property", and by "id" alone for a `value`. They come from a browser: check them.
    options: Mapping[str, Any] = field(default_factory=dict)
    # The view's own small JSON state, which the page keeps between requests.
    memory: dict[str, Any] = field(default_factory=dict)
    lesson: Any = None  # the reader's place in a lesson; see lesson_guide.py
    continuing: bool = False  # nothing changed since the last reply, which asked for more
    paused: bool = False  # Stop was pressed: show what there is, and do no more long work
    dragging: bool = False  # the hand is still on a control, so keep the axes as they are
    draft: bool = False  # it is moving too: be quick, since the page will ask for the full result
    updates: dict[str, dict[str, Any]] = field(default_factory=dict)
    reply: dict[str, Any] = field(default_factory=dict)

    @property
    def model(self) -> Model:
        return spec_of(self.scenario).model

    @property
    def seconds(self) -> float:
        """How long this request may spend on long work."""
        if self.paused:
            return 0.0
        return LATER_SLICE_SECONDS if self.continuing else FIRST_SLICE_SECONDS

    def set(self, component: str, **properties: Any) -> None:
        """Set properties of a component, by its id, when the reply arrives."""
        self.updates.setdefault(component, {}).update(properties)

    def draw(self, graph: str, figure: dict[str, Any] | None) -> None:
        """Fill a `widgets.graph`, or hide it with None."""
        self.set(f"{graph}-card", hidden=figure is None)
        if figure is not None:
            self.set(graph, figure=figure)

    def choice(self, select: str, choices: Mapping[str, str]) -> str:
        """Offer these choices (value: label) in a `widgets.select`, and give the chosen one."""
        chosen = self.options.get(select)
        if not (isinstance(chosen, str) and chosen in choices):
            chosen = next(iter(choices))
            self.set(select, value=chosen)
        self.set(select, options=[{"value": key, "label": text} for key, text in choices.items()])
        return chosen

    def more(self, progress: float) -> None:
        """Mark the reply unfinished: the page shows this progress (0 to 1), and asks again."""
        self.reply["progress"] = min(progress, self.reply.get("progress", 1.0))

    def say(self, message: str) -> None:
        """Show a message about what was done."""
        self.reply["message"] = message

    def warn(self, *warnings: str) -> None:
        """Add caveats on what is shown; they last until the next reply."""
        self.reply.setdefault("warnings", []).extend(warnings)

    def apply(self, scenario: Scenario, message: str = "", opened: bool = False) -> None:
        """Make this the current scenario, undoably. Reset returns to the last one `opened`."""
        self.scenario = scenario
        self.__dict__.pop("course", None)
        self.reply.update(scenario=scenario.to_dict(), opened=opened)
        if message:
            self.say(message)

    def download(self, name: str, text: str) -> None:
        """Have the browser save this text as a file."""
        self.reply["download"] = {"name": name, "text": text}

    def analysis(self) -> Analysis:
        """Give the scenario's thresholds. Equilibria come through `from_analysis`."""
        return results.analysis(self.scenario)

    def from_analysis(
        self,
        read: Callable[[Analysis], results.Value],
        scenario: Scenario | None = None,
        position: float = 0.5,
    ) -> results.Value | None:
        """Advance `read(analysis)` by a slice, and return it; None while it is under way.

        `position` picks a member of a continuum of equilibria.
        """
        # Nothing can be shown of half an analysis, so the first slice is a long one too.
        seconds = 0.0 if self.paused else LATER_SLICE_SECONDS
        found = results.advance_analysis(read, scenario or self.scenario, position, seconds)
        if found is None:
            self.more(0.5)
        return found

    def course_of(self, scenario: Scenario) -> TimeCourse:
        """Advance a time course by this request's slice, and return it; it may be empty."""
        if self.draft and scenario == self.scenario:
            run, course, progress = results.draft_course(scenario, DRAFT_SECONDS)
            self.reply["draft"] = True
        else:
            run, course, progress = results.advance_course(scenario, self.seconds)
        if progress < 1:
            self.more(progress)
            self.reply["partial"] = True
        elif run.failure:
            self.warn(f"The run ends early: {run.failure.reason}.")
        return course

    def spare_course(self, scenario: Scenario) -> TimeCourse | None:
        """Give a whole run at full accuracy, or None while it is under way.

        It is advanced only by a request that has no other long work left.
        """
        idle = not (self.draft or "progress" in self.reply)
        found = results.whole_course(scenario)
        if found is None and idle:
            _, course, progress = results.advance_course(scenario, self.seconds)
            if progress == 1:
                return course
            self.more(progress)
        return found

    @cached_property
    def course(self) -> TimeCourse:
        """The current scenario's time course so far, whose warnings join the reply."""
        course = self.course_of(self.scenario)
        self.warn(*course.warnings)
        return course


def uploaded(contents: Any) -> bytes:
    """Decode the file in a `dcc.Upload`'s `contents`."""
    try:
        return base64.b64decode(str(contents).partition("base64,")[2], validate=True)
    except (binascii.Error, ValueError):
        raise InputError("The file did not arrive whole. Choose it again.") from None


Action = Callable[[Context, Any], None]


@dataclass(frozen=True, eq=False)
class View:
    """One page of the main area, under the tab `group`.

    `layout` is mounted when the view is first opened. `render` runs on every request while it
    is open. `options` ("id" for a value, or "id.property") are sent with each request, and a
    change to one redraws; "graph.zoom" is the zoom of a figure. `local` choices are the scripts'
    own work, and need no request. A link carries both kinds. An action ("id.property") runs once,
    before `render`, with that property's new value. An InputError from an action is shown, and
    changes nothing. `python` adds to a script the calls that compute what the view shows.
    """

    id: str
    title: str
    group: str
    layout: Callable[[], Any]
    render: Callable[[Context], None]
    options: tuple[str, ...] = ()
    actions: Mapping[str, Action] = field(default_factory=dict)
    suits: Callable[[Model], bool] = lambda model: True
    local: tuple[str, ...] = ()
    applies: Callable[[Scenario], bool] = lambda scenario: True  # where the model cannot tell
    python: Callable[[Context, Script], None] = lambda context, script: None

    def __post_init__(self) -> None:
        options = {name if "." in name else f"{name}.value" for name in self.options}
        if both := options & set(self.actions):  # the page reports each change only once
            raise ValueError(f"{min(both)} cannot be both an option and an action")
