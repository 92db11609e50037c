"""The OpenAPI document, written from the declarations that check the requests."""

import inspect
import re
from collections.abc import Sequence
from typing import Any

import msgspec
from flask import Response

from ..core.settings import Settings
from ..core.version import VERSION
from .errors import Failure
from .routing import Route

Schema = dict[str, Any]

REFERENCE = "#/components/schemas/{name}"
BYTES = {"type": "string", "format": "binary"}


def describe(routes: Sequence[Route]) -> Schema:
    declared = [kind for route in routes for kind in (route.types.get("body"), route.types["return"], route.form)]
    kinds = [Settings, Failure, *(kind for kind in declared if kind not in (None, bytes, Response))]
    references, components = msgspec.json.schema_components(kinds, ref_template=REFERENCE)
    schemas = dict(zip(kinds, references, strict=True))
    components["Settings"]["additionalProperties"] = False
    paths: dict[str, Schema] = {}
    for route in routes:
        paths.setdefault(route.path, {})[route.method.lower()] = _operation(route, schemas)
    return {
        "openapi": "3.1.0",
        "info": {"title": "pepdex", "version": VERSION, "description": "A peptide search server."},
        "paths": paths,
        "components": {"schemas": components, "securitySchemes": {"token": {"type": "http", "scheme": "bearer"}}},
    }


def _operation(route: Route, schemas: dict[Any, Schema]) -> Schema:
    operation: Schema = {
        "operationId": route.name,
        "tags": [route.group],
        "summary": inspect.getdoc(route.function),
        "security": [] if route.public else [{}, {"token": []}],
        "parameters": _parameters(route),
        "responses": {
            str(route.status): _content(route.media, schemas.get(route.types["return"], BYTES), description="Success."),
            "default": _content("application/json", schemas[Failure], description="An error."),
        },
    }
    if route.form:
        operation["requestBody"] = _content("multipart/form-data", schemas[route.form], required=True)
    elif body := route.types.get("body"):
        media = "application/octet-stream" if body is bytes else "application/json"
        operation["requestBody"] = _content(media, schemas.get(body, BYTES), required=True)
    return operation


def _content(media: str, schema: Schema, **facts: object) -> Schema:
    return {**facts, "content": {media: {"schema": schema}}}


def _parameters(route: Route) -> list[Schema]:
    parameters = [
        {"name": name, "in": "path", "required": True, "schema": msgspec.json.schema(route.types[name])}
        for name in re.findall(r"\{(\w+)\}", route.path)
    ]
    if query := route.types.get("query"):
        declared = msgspec.json.schema(query)["$defs"][query.__name__]
        parameters += [
            {"name": name, "in": "query", "required": name in declared["required"], "schema": schema}
            for name, schema in declared["properties"].items()
        ]
    return parameters
