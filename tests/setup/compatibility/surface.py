"""What programs rely on, with each route, command and Python name written as JSON Schema of what goes in and out."""

import inspect
import typing
from importlib import import_module

import typer.main
from pydantic import BaseModel

PROSE = {"title", "description", "summary", "example", "examples", "discriminator", "deprecated"}
PUBLIC_MODULES = ("hubmarket", "hubmarket.client")


def surface(openapi, cli):
    return {**of_openapi(openapi), **of_command(typer.main.get_command(cli), "hubmarket"), **of_python()}


def fields(properties, required=()):
    return {"properties": properties} | ({"required": sorted(required)} if required else {})


def bare(schema):
    if isinstance(schema, list):
        return [bare(one) for one in schema]
    if not isinstance(schema, dict):
        return schema
    kept = {}
    for key, value in schema.items():
        if key in ("properties", "patternProperties"):
            kept[key] = {name: bare(one) for name, one in value.items()}
        elif key == "$ref":
            kept[key] = value.rpartition("/")[2]
        elif key not in PROSE:
            kept[key] = value if key in ("default", "const", "enum") else bare(value)
    return kept


def of_openapi(document):
    found = {f"schema {name}": bare(schema) for name, schema in document["components"]["schemas"].items()}
    for path, operations in document["paths"].items():
        for method, operation in operations.items():
            named = {f"{one['in']} {one['name']}": one for one in operation.get("parameters", [])}
            inputs = {name: bare(one["schema"]) for name, one in named.items()}
            required = [name for name, one in named.items() if one.get("required")]
            if body := operation.get("requestBody"):
                inputs["body"] = _content(body)
                required += ["body"] if body.get("required") else []
            if operation.get("security"):
                inputs["key"], required = {}, [*required, "key"]
            answers = {status: _content(one) for status, one in operation["responses"].items() if status < "300"}
            answers["operationId"] = {"const": operation["operationId"]}
            found[f"{method.upper()} {path}"] = {"in": fields(inputs, required), "out": fields(answers)}
    problems = (
        one
        for operations in document["paths"].values()
        for operation in operations.values()
        for status, one in operation["responses"].items()
        if status >= "400" and "content" in one
    )
    if problem := next(problems, None):
        found["any refusal"] = {"out": _content(problem)}
    return found


def _content(part):
    return fields({kind: bare(one.get("schema", {})) for kind, one in part.get("content", {}).items()})


def _choices(annotation):
    if typing.get_origin(annotation) is typing.Literal:
        return {"enum": list(typing.get_args(annotation))}
    # Such as a literal that may be None.
    inner = [one for one in typing.get_args(annotation) if one is not type(None)]
    return _choices(inner[0]) if len(inner) == 1 else {}


def of_command(command, name):
    inputs, required, position = {}, [], 0
    for parameter in command.params:
        schema = _choices(parameter.type_descriptor.annotation)
        for limit, key in (("min", "minimum"), ("max", "maximum")):
            if getattr(parameter, limit, None) is not None:
                schema[key] = getattr(parameter, limit)
        if isinstance(parameter.default, str | int | float):
            schema["default"] = parameter.default
        if parameter.param_type_name == "argument":
            position += 1
            names = [f"argument {position}"]
        else:
            schema["is_flag"], names = parameter.is_flag, [*parameter.opts, *parameter.secondary_opts]
        inputs |= dict.fromkeys(names, schema)
        required += names[:1] if parameter.required else []
    found = {name: {"in": fields(inputs, required)}}
    for word, child in getattr(command, "commands", {}).items():
        found |= of_command(child, f"{name} {word}")
    return found


def of_function(function):
    inputs, required = {}, []
    for position, (name, parameter) in enumerate(inspect.signature(function).parameters.items()):
        schema = inputs[name] = _choices(parameter.annotation)
        if parameter.kind in (parameter.POSITIONAL_ONLY, parameter.POSITIONAL_OR_KEYWORD):
            schema["position"] = position
        if isinstance(parameter.default, str | int | float):
            schema["default"] = parameter.default
        if parameter.default is parameter.empty and parameter.kind not in (
            parameter.VAR_POSITIONAL,
            parameter.VAR_KEYWORD,
        ):
            required.append(name)
    return {"in": fields(inputs, required)}


def of_python():
    found, seen = {}, set()
    for module in map(import_module, PUBLIC_MODULES):
        for name in module.__all__:
            value, path = getattr(module, name), f"{module.__name__}.{name}"
            found |= {path: {}} if value in seen else _of_value(value, path)
            seen.add(value)
    for name, value in vars(import_module("hubmarket.client.models")).items():
        if inspect.isclass(value) and value.__module__.startswith("hubmarket.client.") and name.isidentifier():
            found |= _of_value(value, f"hubmarket.client.models.{name}")
    return found


def _of_value(value, path):
    if not inspect.isclass(value):
        return {path: of_function(value)}
    is_model = issubclass(value, BaseModel)
    names = [name for name in dir(value) if name[0] != "_" and not hasattr(BaseModel if is_model else Exception, name)]
    methods = {name: getattr(value, name) for name in names if inspect.isroutine(getattr(value, name))}
    attributes = [*(value.model_fields if is_model else []), *(name for name in names if name not in methods)]
    attributes += [f"is a {base.__name__}" for base in value.__mro__[1:-2] if issubclass(value, Exception)]
    entry = {"out": fields({name: {} for name in attributes})}
    if not is_model and inspect.isfunction(value.__init__):
        entry |= of_function(value)
    return {path: entry} | {f"{path}.{name}": of_function(method) for name, method in methods.items()}
