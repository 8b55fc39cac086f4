"""The response times of a task set, as a table and for the report."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from wcc.tasks.system import PARTS, Response
from wcc.views.plain import percent, table

_HEADING = (
    "Task",
    "Core",
    "Load",
    "Response",
    "Deadline",
    "Margin",
    "Own",
    "Others",
    "Blocked",
    "Caches",
    "Bus",
    "Entry",
)


def task_table(responses: Sequence[Response]) -> list[str]:
    ranked = sorted(
        sorted(responses, key=lambda each: each.task.rank, reverse=True), key=lambda each: each.task.core
    )
    rows = [
        (
            each.task.function,
            str(each.task.core),
            percent(each.load),
            "endless" if each.response is None else f"{each.response:,}",
            f"{each.task.deadline:,}",
            "late" if each.margin is None else percent(each.margin / each.task.deadline),
            *(f"{getattr(each, part):,}" for part in PARTS),
        )
        for each in ranked
    ]
    return table(_HEADING, rows, "<" + ">" * (len(_HEADING) - 1))


def task_json(response: Response) -> dict[str, Any]:
    task = response.task
    return {
        "name": task.function,
        **{key: getattr(task, key) for key in ("core", "priority", "period", "jitter", "deadline")},
        **{key: getattr(response, key) for key in (*PARTS, "response", "load")},
        "observed_response": None,
    }
