"""After a full run, the tallies and largest errors that docs/stability.md quotes."""

from collections import Counter, defaultdict

from tests.linear.sampling import FULL


def pytest_terminal_summary(terminalreporter):
    recorded = defaultdict(list)
    for report in terminalreporter.stats.get("passed", []) if FULL else []:
        for name, value in report.user_properties if "linear" in report.nodeid else []:
            if value is not None:
                recorded[name].append(value)
    for name, values in sorted(recorded.items()):
        if isinstance(values[0], str):
            figures = ", ".join(f"{text}: {count}" for text, count in Counter(values).most_common())
        else:
            figures = f"largest relative error {max(values):.1e}"
        terminalreporter.write_line(f"{name} ({len(values)}): {figures}")
