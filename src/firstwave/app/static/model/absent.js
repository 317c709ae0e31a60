// Data files that the model names and that are not here, and how to get them.

import { upload } from "../shared/api.js";
import { fill, h } from "../shared/dom.js";
import { dropZone, failure } from "../shared/widgets.js";
import { readAgain } from "./checking.js";
import { lacksData, live, named, state } from "./state.js";

const isDropped = () => state.file.ref.startsWith("dropped/");

/** The app writes only beside its own copies. In the user's folder, the user puts the file. */
export function dataDrop(label) {
  if (!isDropped()) return h("button", { type: "button", onclick: readAgain }, "Read the data files again");
  const status = h("div");
  async function onFiles(files) {
    const stranger = files.find(({ name }) => /\.toml$/i.test(name) || !state.text.includes(name));
    try {
      if (stranger) throw { problems: [{ cause: `The model names no data file ${stranger.name}.`, way_out: "Rename the file, or change the name in the model's text." }] };
      for (const file of files) await upload(file, { beside: state.file.ref });
      fill(status);
      readAgain();
    } catch (error) {
      fill(status, failure(error));
    }
  }
  return h("div", { class: "stack" }, dropZone({ label, multiple: true, onFiles }), status);
}

export function absentData() {
  if (!live.model || !lacksData()) return null;
  const then = isDropped() ? "drop it here" : "put it beside the model file";
  return h("section", { class: "card model-absent" },
    h("div", { class: "stack" },
      h("h3", {}, "Some of this model's data are not here"),
      h("ul", {}, live.model.files.map(({ name, url, found }) => !found &&
        h("li", {}, h("strong", {}, name), url ? [": save it from ", h("code", {}, url), ` and ${then}.`] : `: ${then}.`))),
      h("p", { class: "muted" }, "The app fetches nothing itself.",
        named("series").length > 0 && " Without its counts, a model can still be explored, and fitted to simulated ones.")),
    dataDrop("Drop the data here"));
}
