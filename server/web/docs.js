// The OpenAPI document, as a page to read.

import { get } from "./api.js";
import { byId, fill, h, problem, table } from "./dom.js";

const BOUNDS = {
  minimum: "≥",
  exclusiveMinimum: ">",
  maximum: "≤",
  exclusiveMaximum: "<",
  minItems: "items ≥",
  maxItems: "items ≤",
  maxLength: "length ≤",
};

const joined = (parts, separator) => parts.flatMap((part, place) => (place ? [separator, part] : [part]));

const prose = (text = "") => text.split("`").map((part, place) => (place % 2 ? h("code", part) : part));

function type(schema) {
  const name = schema.$ref?.split("/").pop();
  if (name) return h("a", { href: `#type-${name}` }, name);
  if (schema.anyOf) return joined(schema.anyOf.map(type), " or ");
  if (schema.enum)
    return joined(
      schema.enum.map((choice) => h("code", choice)),
      " | ",
    );
  if (schema.prefixItems) return ["[", joined(schema.prefixItems.map(type), ", "), "]"];
  const bounds = Object.keys(BOUNDS)
    .filter((key) => key in schema)
    .map((key) => `${BOUNDS[key]} ${schema[key]}`);
  const base = schema.items
    ? ["list of ", type(schema.items)]
    : schema.format === "binary"
      ? "bytes"
      : (schema.type ?? "any");
  return [base, bounds.length > 0 && h("small.muted", ` (${bounds.join(", ")})`)];
}

function fields(entries) {
  const row = ({ name, schema, required }) => [
    [h("code", name), required && h("small.muted", " required")],
    type(schema),
    [prose(schema.description), schema.default != null && [" Default: ", h("code", JSON.stringify(schema.default))]],
  ];
  return entries.length > 0 && table(["Name", "Type", "Notes"], entries.map(row));
}

function content(label, body) {
  const [media, { schema }] = Object.entries(body.content)[0];
  return h("p", h("b", label), " ", type(schema), " ", h("small.muted", media));
}

const title = ({ method, path }) => [h("span.method", method.toUpperCase()), " ", h("code", path)];

const properties = (schema) =>
  Object.entries(schema?.properties ?? {}).map(([name, each]) => ({
    name,
    schema: each,
    required: schema.required.includes(name),
  }));

const bodySchema = ({ requestBody }, schemas) =>
  requestBody && schemas[Object.values(requestBody.content)[0].schema.$ref?.split("/").pop()];

const operationCard = (operation, schemas) =>
  h(
    "section.card",
    { id: operation.operationId },
    h("h3", title(operation)),
    h("p", prose(operation.summary)),
    fields(operation.parameters),
    operation.requestBody && content("Body", operation.requestBody),
    fields(properties(bodySchema(operation, schemas))),
    Object.entries(operation.responses).map(([status, body]) => content(status === "default" ? "Error" : status, body)),
  );

const typeCard = ([name, schema]) =>
  h(
    "section.card",
    { id: `type-${name}` },
    h("h3", name),
    h("p", prose(schema.description)),
    fields(properties(schema)),
  );

async function start() {
  const { info, paths, components } = await get("openapi.json");
  const operations = Object.entries(paths).flatMap(([path, methods]) =>
    Object.entries(methods).map(([method, operation]) => ({ path, method, ...operation })),
  );
  const groups = [...new Set(operations.map(({ tags }) => tags[0]))];
  const inGroup = (group) => operations.filter(({ tags }) => tags[0] === group);
  const link = ({ method, path, operationId }) =>
    h("a", { href: `#${operationId}` }, title({ method, path: path.replace("/api/v1", "") }));
  fill(
    byId("contents"),
    groups.map((group) => h("section", h("h2", group), h("div", inGroup(group).map(link)))),
  );
  fill(
    byId("reference"),
    h("h1", `${info.title} ${info.version} API`),
    groups.map((group) => [h("h2", group), inGroup(group).map((each) => operationCard(each, components.schemas))]),
    h("h2", "Types"),
    Object.entries(components.schemas).sort().map(typeCard),
  );
  byId(location.hash.slice(1))?.scrollIntoView();
}

start().catch((error) => fill(byId("reference"), problem(error)));
