// The view "A model": the picker, or an open model with its four tabs.

import { post } from "../shared/api.js";
import { fill, h } from "../shared/dom.js";
import { download, failure, progress } from "../shared/widgets.js";
import { absentData } from "./absent.js";
import { check, edit, open, stopChecking } from "./checking.js";
import { editor } from "./editor.js";
import { explore } from "./explore.js";
import { fitPanel, resumeFit } from "./fit.js";
import { picker } from "./picker.js";
import { begin, fixedValues, live, on, showTab, state } from "./state.js";
import { whatIf } from "./what-if.js";

const TABS = { explore: "Explore", text: "Text", fit: "Fit", "what-if": "What if" };
const PANELS = { explore, fit: fitPanel, "what-if": whatIf };

function tabList() {
  const names = Object.keys(TABS);
  function onkeydown(event) {
    const at = names.indexOf(state.tab);
    const next = { ArrowRight: at + 1, ArrowLeft: at + names.length - 1, Home: 0, End: names.length - 1 }[event.key];
    if (next === undefined) return;
    event.preventDefault();
    showTab(names[next % names.length]);
    document.getElementById(`model-tab-${state.tab}`).focus();
  }
  return h("div", { class: "model-tabs", role: "tablist", "aria-label": "Steps", onkeydown }, names.map((name) =>
    h("button", { type: "button", role: "tab", id: `model-tab-${name}`, "aria-controls": "model-panel", onclick: () => showTab(name) }, TABS[name])));
}

function notReady() {
  if (live.checking) return progress({ label: "Checking the model", onStop: stopChecking }).element;
  return h("div", { class: "card stack" }, failure(live.error), h("div", { class: "row" },
    h("button", { type: "button", class: "primary", onclick: () => showTab("text") }, "Go to the text"),
    h("button", { type: "button", onclick: () => edit(state.text, 0) }, "Check again")));
}

function workspace() {
  const [title, about, aside] = [h("h2", { tabindex: -1 }), h("p", { class: "muted" }), h("div")];
  const [tabs, absent, text] = [tabList(), h("div"), editor()];
  const panel = h("div", { id: "model-panel", role: "tabpanel" });

  async function save() {
    const name = state.file.name.replace(/(\.toml)?$/i, state.text === state.original ? ".toml" : "-edited.toml");
    try {
      const file = live.checking || live.error
        ? { name, text: state.text } : await post("api/model/file", { opened: live.opened, values: fixedValues() });
      download(file.name.split("/").at(-1), file.text);
    } catch (error) {
      fill(aside, failure(error));
      // Edits must not be lost with the server, though the sliders' values are.
      if (error.lost) download(name.split("/").at(-1), state.text);
    }
  }

  function close() {
    if (state.text === state.original && !state.fit && !state.fitting && !state.whatIf) return begin();
    const stay = h("button", { type: "button", onclick: () => { fill(aside); title.focus(); } }, "Keep working");
    fill(aside, h("div", { class: "failure question", role: "alert" },
      h("p", {}, "Opening another model drops your edits, fit and scenario. Download first what you want to keep."),
      h("div", { class: "row" }, h("button", { type: "button", onclick: () => begin() }, "Drop them"), stay)));
    stay.focus();
  }

  let filesOf;
  function update() {
    const isReady = !live.checking && !live.error;
    fill(title, live.model?.title ?? state.file.name);
    fill(about, state.file.name, state.text !== state.original && " (edited here; your file is unchanged)", live.model?.description && ` · ${live.model.description}`);
    for (const tab of tabs.children) {
      const isCurrent = tab.id === `model-tab-${state.tab}`;
      Object.assign(tab, { ariaSelected: String(isCurrent), tabIndex: isCurrent ? 0 : -1 });
    }
    panel.setAttribute("aria-labelledby", `model-tab-${state.tab}`);
    if (filesOf !== live.model) fill(absent, absentData());
    filesOf = live.model;
    if (state.tab !== "text") return fill(panel, isReady ? PANELS[state.tab]() : notReady());
    // The editor stays on the page while its text is checked, and so keeps its cursor.
    if (!text.element.isConnected) fill(panel, text.element);
    text.update();
  }

  const element = h("div", { class: "stack" },
    h("section", { class: "card model-head" },
      h("div", { class: "model-title" }, title, about),
      h("div", { class: "row" },
        h("button", { type: "button", onclick: save }, "Download the model"),
        h("button", { type: "button", class: "quiet", onclick: close }, "Open another")),
      aside, tabs),
    absent, panel);
  return { element, update };
}

export async function mount(container, start) {
  let current, error;
  if (start.file) await open(start.file).catch((refusal) => { error = refusal; });
  function show() {
    current = state.file && workspace();
    fill(container, current ? current.element : picker(error));
    error = null;
    if (!current) return;
    check();
    resumeFit();
  }
  on("file", () => {
    show();
    container.querySelector("h2").focus();
  });
  for (const name of ["model", "tab"]) on(name, () => current?.update());
  on("fit", () => state.tab !== "text" && current?.update());
  show();
}
