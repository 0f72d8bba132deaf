"""The changes between two surfaces that could break a program written for the first."""

import math

LOWER = ("minimum", "exclusiveMinimum", "minLength", "minItems", "minProperties")
UPPER = ("maximum", "exclusiveMaximum", "maxLength", "maxItems", "maxProperties")
RULES = ("pattern", "format", "multipleOf", "uniqueItems")


def breaks(old, new):
    found = []
    for name, entry in old.items():
        # A schema counts only through the routes that use it, so it may be renamed.
        if name.startswith("schema "):
            continue
        if name not in new:
            found.append(f"{name} was removed")
            continue
        for side, schema in entry.items():
            found += Comparison(old, new, is_input=side == "in").of(schema, new[name].get(side, {}), f"{name} ({side})")
    return found


def alternatives(schema, surface):
    if "$ref" in schema:
        return alternatives(surface[f"schema {schema['$ref']}"], surface)
    options = schema.get("anyOf") or schema.get("oneOf")
    if not options:
        return [schema]
    beside = {key: value for key, value in schema.items() if key in (*LOWER, *UPPER, *RULES)}
    return [one | beside if beside else one for option in options for one in alternatives(option, surface)]


def values(schema):
    return [schema["const"]] if "const" in schema else schema.get("enum")


class Comparison:
    def __init__(self, old, new, is_input):
        self.old, self.new, self.is_input, self.entered = old, new, is_input, set()

    def of(self, old, new, where):
        pair = (id(old), id(new))
        if pair in self.entered:
            return []
        self.entered.add(pair)
        found = []
        for key in ("default", "position", "is_flag"):
            if self.is_input and key in old and old[key] != new.get(key):
                found.append(f"{where}: {key} changed from {old[key]} to {new.get(key)}")
        before, after = alternatives(old, self.old), alternatives(new, self.new)
        for one in before:
            if alike := [other for other in after if self._fits(one, other)]:
                found += min((list(self._one(one, other, where)) for other in alike), key=len)
            # An answer may stop being null.
            elif self.is_input or one.get("type") != "null":
                found.append(f"{where}: type {one.get('type', 'any')} was removed")
        if not self.is_input:
            added = [other for other in after if not any(self._fits(one, other) for one in before)]
            found += [f"{where}: may now be {other.get('type', 'anything')}" for other in added]
        self.entered.remove(pair)
        return found

    def _fits(self, old, new):
        narrow, wide = (old.get("type"), new.get("type")) if self.is_input else (new.get("type"), old.get("type"))
        return wide in (None, narrow) or (narrow, wide) == ("integer", "number")

    def _one(self, old, new, where):
        if values(new) is not None:
            yield from (f"{where}: value {one} was removed" for one in values(old) or [] if one not in values(new))
        for group in ("properties", "patternProperties"):
            for name, schema in old.get(group, {}).items():
                if name in new.get(group, {}):
                    yield from self.of(schema, new[group][name], f"{where} > {name}")
                else:
                    yield f"{where}: {name} was removed"
        for key in ("items", "additionalProperties", "propertyNames"):
            parts = [schema.get(key, True) for schema in (old, new)]
            if False not in parts and parts != [True, True]:
                yield from self.of(*({} if part is True else part for part in parts), f"{where} > {key}")
        for n, parts in enumerate(zip(old.get("prefixItems", []), new.get("prefixItems", []), strict=False)):
            yield from self.of(*parts, f"{where} > {n}")
        was_required, is_required = set(old.get("required", [])), set(new.get("required", []))
        if self.is_input:
            yield from (f"{where}: {name} is now required" for name in sorted(is_required - was_required))
            yield from (f"{where}: {key} was tightened" for key in _tightened(old, new))
        else:
            yield from (f"{where}: {name} may now be absent" for name in sorted(was_required - is_required))


def _tightened(old, new):
    yield from (key for key in LOWER if new.get(key, -math.inf) > old.get(key, -math.inf))
    yield from (key for key in UPPER if new.get(key, math.inf) < old.get(key, math.inf))
    yield from (key for key in RULES if key in new and new[key] != old.get(key))
    if values(new) is not None and values(old) is None:
        yield "enum"
    if new.get("additionalProperties") is False and old.get("additionalProperties") is not False:
        yield "additionalProperties"
