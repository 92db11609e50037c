// The page: three views that share one settings form.

import { get } from "./api.js";
import { Compare } from "./compare.js";
import { byId, fill, latest, problem, toast } from "./dom.js";
import { plural } from "./format.js";
import { Identify } from "./identify.js";
import { Runs } from "./runs.js";
import { SettingsForm } from "./settings.js";

async function start() {
  const [{ indexes }, api] = await Promise.all([get("indexes"), get("openapi.json")]);
  const settings = new SettingsForm(byId("settings"), indexes, api.components.schemas.Settings.properties);
  const identify = new Identify(settings);
  const openMatch = (match) => {
    identify.open(match);
    location.hash = "identify";
    scrollTo(0, 0);
  };
  const views = {
    identify,
    compare: new Compare(settings, () => identify.source.spectrum),
    runs: new Runs(settings, openMatch),
  };
  const current = () => Object.keys(views).find((name) => `#${name}` === location.hash) ?? "identify";

  function showView() {
    for (const part of document.querySelectorAll("[data-view]")) part.hidden = part.dataset.view !== current();
    for (const link of document.querySelectorAll("nav a"))
      link.ariaCurrent = link.hash === `#${current()}` ? "page" : null;
    views[current()].refresh();
  }

  const showIndex = latest(
    async (signal) => {
      const { name, counts, parameters } = indexes.find((index) => index.name === settings.index);
      const facts = [
        name,
        plural(counts.proteins, "protein"),
        plural(counts.target_peptides, "peptide"),
        parameters.enzyme,
      ];
      byId("index-facts").textContent = facts.join(" · ");
      identify.showExamples((await get("examples", { index: name }, signal)).examples);
    },
    (error) => toast(error.message),
  );

  addEventListener("hashchange", showView);
  settings.addEventListener("change", () => views[current()].refresh());
  settings.addEventListener("index", () => showIndex());
  addEventListener("dragover", (event) => event.dataTransfer.types.includes("Files") && event.preventDefault());
  addEventListener("drop", (event) => {
    if (event.defaultPrevented || !event.dataTransfer.files.length) return;
    event.preventDefault(); // A file that missed its drop zone is still meant for the view.
    views[current()].take([...event.dataTransfer.files]);
  });
  showView();
  showIndex();
}

start().catch((error) => fill(byId("failure"), problem(error)));
