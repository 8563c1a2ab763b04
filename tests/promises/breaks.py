"""What in today's interface would break a program that was written against a release's.

Both are as `interface` describes them. Each function yields a sentence for each break.
"""

_POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")
_NAMED = ("POSITIONAL_OR_KEYWORD", "KEYWORD_ONLY")


def of_each(compare, old, new):
    """Compares the entries of two dicts. New entries break nothing."""
    for name in old:
        if name in new:
            yield from (f"{name}: {found}" for found in compare(old[name], new[name]))
        else:
            yield f"{name} is gone"


def of_command(old, new):
    yield from of_each(_of_flag, old, new)
    for flag in new:
        if new[flag]["required"] and not (flag in old and old[flag]["required"]):
            yield f"{flag} is now required"


def _of_flag(old, new):
    if old["values"] != new["values"]:
        yield "it takes another number of values"
    if old["repeatable"] and not new["repeatable"]:
        yield "it cannot be repeated"
    if new["choices"] and not (old["choices"] and set(old["choices"]) <= set(new["choices"])):
        yield f"it took {old['choices'] or 'any value'}, and now only {new['choices']}"
    # With None, the command applies the default itself, which test_outputs.py sees.
    if "None" not in (old["default"], new["default"]) and old["default"] != new["default"]:
        yield f"its default was {old['default']}, and is {new['default']}"


def of_class(old, new):
    yield from (f"it is no {base}" for base in old["bases"] if base not in new["bases"])
    yield from of_each(of_member, old["members"], new["members"])


def of_member(old, new):
    if old["kind"] != new["kind"]:
        yield f"this {old['kind']} is now of the kind {new['kind']!r}"
    elif "parameters" in old:
        yield from _of_parameters(old["parameters"], new["parameters"])
    elif "value" in old and old["value"] != new.get("value"):
        yield f"it was {old['value']}, and is {new.get('value')}"


def _of_parameters(old, new):
    added = list(new)
    for position, was in enumerate(old):
        now = _successor(was, position, new)
        if now is None:
            yield f"{was['name']} cannot be passed as before"
            continue
        added.remove(now)
        if was["default"] not in (None, now["default"]):
            yield f"the default of {was['name']} was {was['default']}, and is {now['default']}"
    for now in added:
        if now["default"] is None and not now["kind"].startswith("VAR_"):
            yield f"{now['name']} is new, and has no default"


def _successor(was, position, new):
    """The parameter that now gets what `was` got, however a caller passed that."""
    if was["kind"] == "VAR_KEYWORD":
        return next((now for now in new if now["kind"] == "VAR_KEYWORD"), None)
    if was["kind"] == "KEYWORD_ONLY":
        return next((n for n in new if n["name"] == was["name"] and n["kind"] in _NAMED), None)
    for now in new[position : position + 1]:
        if was["kind"] == "POSITIONAL_ONLY" and now["kind"] in _POSITIONAL:
            return now
        if was["kind"] == now["kind"] == "VAR_POSITIONAL":
            return now
        if (was["kind"], was["name"]) == (now["kind"], now["name"]):
            return now
    return None
