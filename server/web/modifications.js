// A list of modifications, with completion from Unimod.

import { get } from "./api.js";
import { button, fill, h, latest } from "./dom.js";
import { signed } from "./format.js";

const COMMON = [
  "Oxidation@M",
  "Phospho@STY",
  "Acetyl@Protein N-term",
  "Deamidated@NQ",
  "GG@K",
  "Gln->pyro-Glu@N-term Q",
  "Carbamidomethyl@C",
  "TMTpro@K",
  "TMTpro@N-term",
  "TMT6plex@K",
  "TMT6plex@N-term",
];
const MOST_OFFERS = 40;

/** Whole modifications that fit what has been typed, each with a note. */
async function offers(typed, signal) {
  const [name, where = ""] = typed.toLowerCase().split("@");
  const found = new Map(COMMON.filter((text) => text.toLowerCase().startsWith(name)).map((text) => [text, "common"]));
  if (name) {
    const query = /^[+-]?\d+\.\d*$|^[+-]\d+$/.test(name) ? { mass: Number(name), tolerance: 0.5 } : { name };
    for (const entry of (await get("modifications", { ...query, limit: 12 }, signal)).modifications) {
      for (const site of entry.sites) found.set(`${entry.name}@${site}`, signed(entry.mass, 3));
    }
  }
  return [...found].filter(([text]) => text.toLowerCase().includes(`@${where}`)).slice(0, MOST_OFFERS);
}

export class ModificationList {
  #texts = [];
  #active = -1;

  constructor(name, label, onChange) {
    this.onChange = onChange;
    this.chips = h("ul.chips");
    this.list = h("ul.offers", { id: `${name}-offers`, role: "listbox", "aria-label": "Suggestions", hidden: true });
    const suggest = latest(
      (signal) => this.#suggest(signal),
      () => this.#close(),
    );
    this.input = h("input", {
      id: name,
      name,
      role: "combobox",
      "aria-controls": this.list.id,
      "aria-expanded": "false",
      "aria-autocomplete": "list",
      autocomplete: "off",
      spellcheck: "false",
      placeholder: "Add by name or mass…",
      oninput: suggest,
      onclick: suggest,
      onblur: () => this.#close(),
      onkeydown: (event) => (event.key === "ArrowDown" && this.list.hidden ? suggest() : this.#key(event)),
    });
    this.element = h(
      "div.modifications",
      h("label", { for: name }, label),
      h("div.box", this.chips, this.input),
      this.list,
    );
  }

  get value() {
    return this.#texts;
  }

  set value(texts) {
    this.#texts = [...new Set(texts)];
    const remove = (text) =>
      button("×", () => this.#change(this.#texts.filter((each) => each !== text)), { "aria-label": `Remove ${text}` });
    fill(
      this.chips,
      this.#texts.map((text) => h("li", text, remove(text))),
    );
  }

  #change(texts) {
    this.value = texts;
    this.input.value = "";
    this.input.focus();
    this.#close();
    this.onChange();
  }

  async #suggest(signal) {
    const typed = this.input.value.trim();
    const found = await offers(typed, signal);
    if (document.activeElement !== this.input || typed !== this.input.value.trim()) return;
    const option = ([text, note], place) => {
      const onmousedown = (event) => {
        event.preventDefault();
        this.#change([...this.#texts, text]);
      };
      return h(
        "li",
        { id: `${this.list.id}-${place}`, role: "option", onmousedown },
        h("span", text),
        h("small", note),
      );
    };
    fill(this.list, found.filter(([text]) => !this.#texts.includes(text)).map(option));
    this.#open(this.list.children.length > 0);
    this.#activate(typed && !typed.includes("@") ? 0 : -1); // With a site typed, Enter takes the text as it stands.
  }

  #key(event) {
    const move = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (move && !this.list.hidden) {
      this.#activate(Math.max(0, Math.min(this.#active + move, this.list.children.length - 1)));
    } else if (event.key === "Enter") {
      const text = this.list.children[this.#active]?.firstChild.textContent ?? this.input.value.trim();
      if (text) this.#change([...this.#texts, text]);
    } else {
      if (event.key === "Escape") this.#close();
      else if (event.key.length === 1) this.#activate(-1);
      return;
    }
    event.preventDefault();
  }

  #activate(place) {
    this.#active = place;
    [...this.list.children].forEach((option, each) => option.setAttribute("aria-selected", each === place));
    this.list.children[place]?.scrollIntoView({ block: "nearest" });
    this.input.setAttribute("aria-activedescendant", this.list.children[place]?.id ?? "");
  }

  #open(open) {
    this.list.hidden = !open;
    this.input.setAttribute("aria-expanded", open);
  }

  #close() {
    this.#open(false);
    this.#activate(-1);
  }
}
