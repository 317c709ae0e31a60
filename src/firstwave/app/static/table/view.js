// "A table": the empty page, or the table that is open.

import { fill } from "../shared/dom.js";
import { store } from "../shared/store.js";
import { startPage } from "./start.js";
import { workspace } from "./workspace.js";

export function mount(container, start) {
  const saved = store("table", { file: null });
  const set = (file) => saved.set({ file, options: {}, reports: {}, place: null });
  const show = () => fill(container, saved.state.file ? workspace(saved, () => open(null)) : startPage(start, open));
  function open(file) {
    set(file);
    show();
    container.querySelector("h2").focus();
  }
  if (start.file) set(start.file);
  show();
}
