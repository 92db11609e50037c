// Where a spectrum comes from: pasted text, or a file to step through.

import { request } from "./api.js";
import { button, debounced, field, filePicker, fill, h, latest, problem } from "./dom.js";
import { count, mgf } from "./format.js";

const PAGE = 200;
const LARGEST_FILE = 64 * 2 ** 20;

/** Sends "change" when `spectrum` does. That is null while there is none. */
export class SpectrumSource extends EventTarget {
  #content = null; // Text or a File.
  #page = null;
  #stated = null; // The spectrum before the precursor and charge that the user typed.

  constructor(title, rows) {
    super();
    this.element = h("div.source");
    this.load = latest(
      (signal, ...values) => this.#load(signal, ...values),
      (error) => this.#fail(error),
    );
    const placeholder = "Paste an MGF block, or lines of m/z and intensity.\nOr drop a file here.";
    const oninput = debounced(() => this.open(this.text.value));
    this.text = h("textarea", { rows, placeholder, oninput, "aria-label": title, spellcheck: "false", wrap: "off" });
    const onchange = () => this.#retyped();
    this.precursor = h("input", { inputmode: "decimal", name: "precursor_mz", onchange });
    this.charge = h("input", { inputmode: "numeric", name: "charge", onchange });
    this.place = h("input", { type: "number", min: 1, "aria-label": "Spectrum number", onchange: () => this.#step(0) });
    this.total = h("span.muted");
    this.stepper = h(
      "div.stepper",
      { hidden: true },
      button("‹", () => this.#step(-1), { "aria-label": "Previous spectrum" }),
      this.place,
      button("›", () => this.#step(1), { "aria-label": "Next spectrum" }),
      this.total,
    );
    this.message = h("div");
    fill(
      this.element,
      h(
        "div.heading",
        h("h2", title),
        filePicker("Open file…", this.element, ([file]) => this.open(file)),
      ),
      this.text,
      this.stepper,
      h("div.pair", field("Precursor m/z", this.precursor), field("Charge", this.charge)),
      this.message,
    );
  }

  get spectrum() {
    const typed = Object.entries(this.#typed()).filter(([, value]) => value !== null);
    return this.#stated && { ...this.#stated, ...Object.fromEntries(typed) };
  }

  open(content) {
    if (content instanceof File) this.text.value = "";
    this.#content = content instanceof File || content.trim() ? content : null;
    this.#page = null;
    this.load(0, true);
  }

  /** Take a ready spectrum, such as an example. */
  show(spectrum) {
    this.open("");
    this.text.value = mgf(spectrum);
    this.precursor.value = this.charge.value = "";
    this.#set(spectrum);
  }

  #typed() {
    const number = (text) => (text ? (Number.isFinite(Number(text)) ? Number(text) : text) : null);
    return {
      precursor_mz: number(this.precursor.value.trim().replace(",", ".")),
      charge: number(this.charge.value.trim().replace(/\+$/, "")),
    };
  }

  #retyped() {
    if (this.#stated) this.dispatchEvent(new Event("change"));
    else this.load(0);
  }

  #step(by) {
    this.precursor.value = this.charge.value = "";
    this.place.value = Math.max(1, Math.min(Math.round(Number(this.place.value)) + by, Number(this.place.max)));
    this.load(this.place.value - 1);
  }

  async #load(signal, place, fresh) {
    const offset = place - (place % PAGE);
    if (this.#content && this.#page?.offset !== offset)
      this.#page = { offset, ...(await this.#read(signal, offset, fresh)) };
    const spectrum = this.#page?.spectra[place - offset] ?? null;
    if (spectrum && this.#content instanceof File) this.text.value = mgf(spectrum);
    this.place.value = place + 1;
    this.#set(spectrum);
  }

  /** New text that states its own precursor does not inherit the one typed for the text before. */
  async #read(signal, offset, fresh) {
    const body = this.#content;
    if (body.size > LARGEST_FILE) throw new Error(`${body.name} is too large to step through. Search it under Runs.`);
    const read = async (typed) =>
      (await request("POST", "spectra", { query: { offset, limit: PAGE, ...typed }, body, signal })).json();
    try {
      const page = await read({});
      if (fresh) this.precursor.value = this.charge.value = "";
      return page;
    } catch (error) {
      if (!error.code || !this.precursor.value.trim()) throw error;
      return read(this.#typed());
    }
  }

  #fail(error) {
    const bare = error.code === "missing_precursor";
    this.#set(null);
    this.precursor.setAttribute("aria-invalid", bare);
    fill(this.message, problem(bare ? { message: "These are bare peaks. Enter their precursor m/z." } : error));
  }

  #set(spectrum) {
    const total = this.#page?.total ?? 0;
    this.#stated = spectrum;
    this.stepper.hidden = total < 2;
    this.place.max = total;
    this.total.textContent = `of ${count(total)}${this.#content?.name ? ` in ${this.#content.name}` : ""}`;
    this.precursor.placeholder = spectrum?.precursor_mz.toFixed(4) ?? "";
    this.charge.placeholder = spectrum ? (spectrum.charge ?? "unknown") : "";
    this.precursor.removeAttribute("aria-invalid");
    fill(this.message);
    this.dispatchEvent(new Event("change"));
  }
}
