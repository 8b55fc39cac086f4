"""Spells entries of a facts file, and reads rows of a report."""

import json


def entry(table, **keys):
    def spelt(value):
        if isinstance(value, dict):
            return "{ " + ", ".join(f"{key} = {spelt(each)}" for key, each in value.items()) + " }"
        return json.dumps(value)

    return f"[[{table}]]\n" + "".join(f"{key} = {spelt(value)}\n" for key, value in keys.items())


def excess(row):
    return row["wcet"] / row["observed"]["max"]


def rests_on(row):
    return [each["line"] for each in row["pragmas"] if each["file"] == "facts.toml"]
