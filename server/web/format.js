// Numbers and peptides as people read them.

import { h } from "./dom.js";

const RAISED = "⁰¹²³⁴⁵⁶⁷⁸⁹";

export const count = (value) => value.toLocaleString("en");

export const plural = (value, noun, nouns = `${noun}s`) => `${count(value)} ${value === 1 ? noun : nouns}`;

export const percent = (share) => (share > 0 && share < 0.005 ? "<1%" : `${Math.round(100 * share)}%`);

export const signed = (value, digits) => `${value < 0 ? "−" : "+"}${Math.abs(value).toFixed(digits)}`;

/** Two significant digits, such as 0.034 or 1.2×10⁻⁹. */
export function chance(value) {
  if (value >= 0.001 || value === 0) return count(Number(value.toPrecision(2)));
  const [digits, power] = value.toExponential(1).split("e-");
  return `${digits}×10⁻${[...power].map((digit) => RAISED[digit]).join("")}`;
}

/** ProForma, with its modifications set apart from its residues. */
export const peptide = (proforma) =>
  h(
    "span.peptide",
    proforma.split(/(\[.*?\]+|\{.*?\})/).map((part, place) => (place % 2 ? h("small", part) : part)),
  );

export function site(sequence, position) {
  if (position === null) return "no site (labile)";
  if (position === 0) return "N-term";
  return position > sequence.length ? "C-term" : `${sequence[position - 1]}${position}`;
}

export function mgf({ title, precursor_mz, charge, mz, intensity }) {
  const charges = [charge ?? []]
    .flat()
    .map((each) => `${each}+`)
    .join(" and ");
  const headers = [
    title && `TITLE=${title.replace(/\s/g, " ")}`,
    `PEPMASS=${precursor_mz}`,
    charges && `CHARGE=${charges}`,
  ];
  const peaks = mz.map((value, peak) => `${+value.toFixed(5)} ${+intensity[peak].toPrecision(7)}`);
  return ["BEGIN IONS", ...headers.filter(Boolean), ...peaks, "END IONS"].join("\n");
}
