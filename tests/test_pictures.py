"""The manual's pictures can be drawn, and show only keys that a design file has."""

import json
import re
import runpy

import pytest

from tests.support import ROOT, run

SCRIPT = runpy.run_path(str(ROOT / "docs" / "pictures.py"))


def is_in_schema(key, schema):
    def forms(node):
        """Yield a node, and all that it refers to or offers as an alternative."""
        yield node
        if "$ref" in node:
            yield from forms(schema["$defs"][node["$ref"].rpartition("/")[2]])
        for alternative in node.get("anyOf", []) + node.get("oneOf", []):
            yield from forms(alternative)

    nodes = [schema]
    for step in re.findall(r"\w+", key):
        choices = [form for node in nodes for form in forms(node)]
        if step.isdigit():
            nodes = [form["items"] for form in choices if "items" in form]
        else:
            nodes = [x["properties"][step] for x in choices if step in x.get("properties", {})]
    return bool(nodes)


@pytest.mark.parametrize("name", SCRIPT["PICTURES"])
def test_every_key_in_a_picture_is_in_the_schema(name):
    schema = json.loads(run("schema").stdout)
    keys = SCRIPT["keys_in"](SCRIPT["PICTURES"][name]())
    assert keys
    assert [key for key in keys if not is_in_schema(key, schema)] == []
    assert not is_in_schema("feed.level[0].arm[0].width", schema)


def test_the_script_writes_the_pictures_that_the_manual_shows(tmp_path):
    SCRIPT["save"](tmp_path)
    shown = re.findall(r"\((\w+\.png)\)", (ROOT / "docs" / "antenna.md").read_text("utf-8"))
    assert sorted(path.name for path in tmp_path.glob("*.png")) == sorted(shown)
