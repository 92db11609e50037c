// The settings form. Its fields, choices and defaults come from the OpenAPI document.

import { field, fill, h, select } from "./dom.js";
import { ModificationList } from "./modifications.js";

const PRESETS = {
  "Orbitrap or TOF": { precursor_tol: "20ppm", fragment_tol: "20ppm" },
  "Orbitrap, tight": { precursor_tol: "10ppm", fragment_tol: "10ppm" },
  "Older Q-TOF": { precursor_tol: "50ppm", fragment_tol: "0.05Da" },
  "Orbitrap with ion-trap MS2": { precursor_tol: "20ppm", fragment_tol: "0.5Da" },
  "Ion trap": { precursor_tol: "3Da", fragment_tol: "0.5Da" },
};
const CUSTOM = "Custom";
const BLIND = [
  [0, "None"],
  [1, "One per peptide"],
  [2, "Up to two per peptide"],
];
const NEED_BLIND = ["blind_mode", "blind_offsets"];

/** The schema of a setting's value where it is not null. */
const kind = (schema) => schema.anyOf?.[0] ?? schema;

const caption = (name) => name[0].toUpperCase() + name.slice(1).replaceAll("_", " ");

function control(name, schema) {
  const attributes = { name, title: schema.description };
  const choices = kind(schema).enum?.map((choice) => [choice, choice]);
  if (choices) return select(schema.default === null ? [["", "auto"], ...choices] : choices, attributes);
  return h("input", { ...attributes, placeholder: String(schema.default ?? "auto") || "list", spellcheck: "false" });
}

function parse(text, schema) {
  if (schema.type === "array") return text.split(",").map((item) => parse(item.trim(), schema.items));
  return ["integer", "number"].includes(schema.type) && Number.isFinite(Number(text)) ? Number(text) : text;
}

/** Sends "change" when a setting changes, and "index" before that when the proteome does. */
export class SettingsForm extends EventTarget {
  constructor(root, indexes, schemas) {
    super();
    this.root = root;
    this.schemas = schemas;
    this.indexChoice = select(
      indexes.map(({ name }) => [name, name]),
      { name: "index" },
    );
    this.preset = select(
      [...Object.keys(PRESETS), CUSTOM].map((name) => [name, name]),
      { name: "preset" },
    );
    const main = {
      fixed: new ModificationList("fixed", "Fixed modifications", () => this.#changed()),
      variable: new ModificationList("variable", "Variable modifications", () => this.#changed()),
      blind: select(BLIND, { name: "blind" }),
      precursor_tol: control("precursor_tol", schemas.precursor_tol),
      fragment_tol: control("fragment_tol", schemas.fragment_tol),
    };
    const more = Object.keys(schemas)
      .filter((name) => !(name in main))
      .map((name) => [name, control(name, schemas[name])]);
    this.controls = { ...main, ...Object.fromEntries(more) };
    this.more = h("details", h("summary", "More settings"));
    this.more.append(
      h(
        "div.pair",
        more.map(([name, input]) => field(caption(name), input)),
      ),
    );
    fill(
      root,
      h("h2", "Settings"),
      h("div.pair.uneven", field("Proteome", this.indexChoice), field("Instrument", this.preset)),
      h("div.pair", field("Precursor tolerance", main.precursor_tol), field("Fragment tolerance", main.fragment_tol)),
      main.fixed.element,
      main.variable.element,
      field("Unknown shifts", main.blind),
      this.more,
    );
    root.addEventListener("change", ({ target }) => target.role === "combobox" || this.#edited(target));
    this.show({});
  }

  get index() {
    return this.indexChoice.value;
  }

  /** The settings that differ from the defaults. */
  get values() {
    const values = {};
    for (const [name, { value, disabled }] of Object.entries(this.controls)) {
      const schema = this.schemas[name];
      const parsed = Array.isArray(value) ? value : value.trim() && parse(value.trim(), kind(schema));
      if (!disabled && parsed !== "" && JSON.stringify(parsed) !== JSON.stringify(schema.default))
        values[name] = parsed;
    }
    return values;
  }

  /** Replace every setting, and send no "change". */
  show(values, index = this.index) {
    for (const [name, input] of Object.entries(this.controls)) {
      const value = values[name] ?? this.schemas[name].default ?? "";
      input.value = input instanceof ModificationList ? value : String(value);
    }
    if (index !== this.index && [...this.indexChoice.options].some(({ value }) => value === index)) {
      this.indexChoice.value = index;
      this.dispatchEvent(new Event("index"));
    }
    this.#agree();
  }

  /** Point to the setting that an error names. */
  blame(error) {
    for (const input of this.root.querySelectorAll("input, select")) {
      const guilty = error?.field?.replace(/\[.*/, "") === `settings.${input.name}`;
      input.setAttribute("aria-invalid", guilty);
      if (guilty && this.more.contains(input)) this.more.open = true;
    }
  }

  #edited(target) {
    if (target === this.indexChoice) this.dispatchEvent(new Event("index"));
    if (target === this.preset) {
      for (const [name, value] of Object.entries(PRESETS[target.value] ?? {})) this.controls[name].value = value;
    }
    this.#changed();
  }

  #changed() {
    this.#agree();
    this.dispatchEvent(new Event("change"));
  }

  #agree() {
    const fits = (preset) => Object.entries(preset).every(([name, value]) => this.controls[name].value === value);
    this.preset.value = Object.keys(PRESETS).find((name) => fits(PRESETS[name])) ?? CUSTOM;
    for (const name of NEED_BLIND) this.controls[name].disabled = this.controls.blind.value === "0";
    const folded = Object.keys(this.values).filter((name) => this.more.querySelector(`[name=${name}]`));
    this.more.firstChild.textContent = `More settings${folded.length ? ` (${folded.length} changed)` : ""}`;
  }
}
