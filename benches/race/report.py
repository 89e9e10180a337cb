"""A race's result as a Markdown table."""

from model import Failure, Finish, Result

HEADER = ("", "Time", "Ratio", "Peak memory", "Busy cores", "Lines", "Output", "Goal")


def duration(seconds: float) -> str:
    if seconds < 0.1:
        return f"{seconds * 1000:.1f} ms"
    return f"{seconds:.2f} s" if seconds < 10 else f"{seconds:.1f} s"


def goals(finish: Finish, ratio: float | None) -> str:
    entry, found = finish.entry, []
    if ratio and entry.at_least:
        found.append((f"ratio >= {entry.at_least:g}", ratio >= entry.at_least))
    if ratio and entry.at_most:
        found.append((f"ratio <= {entry.at_most:g}", ratio <= entry.at_most))
    if entry.most_mebibytes:
        found.append((f"<= {entry.most_mebibytes} MiB", finish.peak_bytes <= entry.most_mebibytes * 2**20))
    return ", ".join(f"{goal} {'met' if met else 'MISSED'}" for goal, met in found)


def row(result: Result, outcome: Finish | Failure) -> tuple[str, ...]:
    if isinstance(outcome, Failure):
        return outcome.entry.name, "", "", "", "", "", outcome.reason, ""
    ratio = result.ratio(outcome)
    return (
        outcome.entry.name,
        duration(outcome.seconds),
        f"{ratio:.2f}" if ratio else "",
        f"{outcome.peak_bytes / 2**20:,.0f} MiB",
        f"{outcome.busy_cores:.2f}",
        f"{outcome.lines:,}",
        {None: "", True: "agrees", False: "DIFFERS"}[outcome.agrees],
        goals(outcome, ratio),
    )


def table(result: Result) -> str:
    rows = [HEADER, *(row(result, outcome) for outcome in result.outcomes)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    rows.insert(1, tuple("-" * width for width in widths))
    lines = (" | ".join(map(str.ljust, cells, widths)) for cells in rows)
    return f"{result.race.title}\n\n" + "\n".join(f"| {line} |" for line in lines)
