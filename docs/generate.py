"""Writes the pages that come from the code. A test fails when they are stale.

python docs/generate.py
"""

import inspect
import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import ctsjax
from ctsjax.designfile.schema_errors import json_schema


def _kind(node: dict[str, Any]) -> str:
    choices = node.get("anyOf", [])
    if "enum" in node:
        return ", ".join(f'`"{x}"`' for x in node["enum"]) if len(node["enum"]) < 9 else "text"
    if len(choices) == 1:
        return _kind(choices[0])
    if choices:
        free = any("min" in x.get("properties", {}) for x in choices)
        spans = any("from" in x.get("properties", {}) for x in choices)
        return node["title"] + ", may be free" * free + ", range or list" * spans
    if "items" in node:
        return f"list: {_kind(node['items'])}"
    return (
        "table"
        if "$ref" in node
        else " or ".join([node["type"]] if isinstance(node["type"], str) else node["type"])
    )


def _tables(
    schema: dict[str, Any], node: dict[str, Any], path: str, seen: dict[str, str]
) -> Iterator[str]:
    yield f"\n## {f'`{path}`' if path else 'Top level'}\n\n| Key | Value | Meaning |\n|---|---|---|"
    inner = []
    for key, value in node["properties"].items():
        text = value.get("description", "") + " **Required.**" * (key in node.get("required", ()))
        text += f" Default `{json.dumps(value['default'])}`." if "default" in value else ""
        if match := re.search(r"#/\$defs/(\w+)", json.dumps(value)):
            name = f"{path}.{key}".lstrip(".")
            text += f" Keys as for `{seen[match[1]]}`." if match[1] in seen else ""
            inner += [(match[1], name)] * (match[1] not in seen)
            seen.setdefault(match[1], name)
        yield f"| `{key}` | {_kind(value)} | {text} |"
    for definition, name in inner:
        yield from _tables(schema, schema["$defs"][definition], name, seen)


def reference() -> str:
    schema = json_schema()
    head = "# Design file reference\n\nEvery key. [The design file](design-file.md) explains them."
    return "\n".join([head, *_tables(schema, schema, "", {}), ""])


def api() -> str:
    parts = [
        "# API\n\nEvery public name, from its docstring. [Python](python.md) introduces them.\n"
    ]
    for name in ctsjax.__all__:
        thing = getattr(ctsjax, name)
        made = isinstance(thing, type) and issubclass(
            thing, Exception | ctsjax.Report | ctsjax.EmbeddedArray
        )
        arguments = "" if made else f"({', '.join(inspect.signature(thing).parameters)})"
        parts.append(
            f"## {name}\n\n`{name}{arguments}`\n\n```text\n{inspect.cleandoc(thing.__doc__)}\n```\n"
        )
    return "\n".join(parts)


def pages() -> dict[str, str]:
    return {
        "reference.md": reference(),
        "api.md": api(),
        "design.schema.json": json.dumps(json_schema(), indent=1) + "\n",
    }


if __name__ == "__main__":
    for name, text in pages().items():
        Path(__file__).with_name(name).write_text(text, "utf-8")
