// Data files that the model names and that are not here, and how to get them.

import { upload } from "../shared/api.js";
import { fill, h } from "../shared/dom.js";
import { dropZone, failure } from "../shared/widgets.js";
import { edit } from "./checking.js";
import { lacksData, live, set, state } from "./state.js";

const bare = (name) => name.split(/[/\\]/).at(-1);

export function absentData() {
  if (!live.model || !lacksData()) return null;
  const absent = live.model.files.filter(({ found }) => !found);
  const status = h("div");
  async function onFiles(files) {
    const stranger = files.find((file) => !absent.some(({ name }) => bare(name) === file.name));
    try {
      if (stranger) throw { problems: [{ cause: `The model does not ask for ${stranger.name}.`, way_out: "Rename the file, or change its name in the model's text." }] };
      for (const file of files) await upload(file, { beside: state.file.ref });
      set({ options: { ...state.options, simulated_data: false } });
      edit(state.text, 0);
    } catch (error) {
      fill(status, failure(error));
    }
  }
  const isDropped = state.file.ref.startsWith("dropped/");
  const then = isDropped ? "drop it here" : "put it beside the model file";
  return h("section", { class: "card model-absent" },
    h("div", { class: "stack" },
      h("h3", {}, "Some of this model's data are not here"),
      h("ul", {}, absent.map(({ name, url }) =>
        h("li", {}, h("strong", {}, name), url ? [": save it from ", h("code", {}, url), ` and ${then}.`] : `: ${then}.`))),
      h("p", { class: "muted" }, "The app fetches nothing itself. Without its counts, a model can still be explored, and fitted to simulated ones."),
      status),
    isDropped ? dropZone({ label: "Drop the data here", multiple: true, onFiles })
      : h("button", { type: "button", onclick: () => edit(state.text, 0) }, "Look again"));
}
