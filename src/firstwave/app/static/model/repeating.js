// The command and the Python of a result, and where to get the file that they name.

import { h } from "../shared/dom.js";
import { download, repeat } from "../shared/widgets.js";
import { state } from "./state.js";

export const saveAs = (name, text) => download(name.split("/").at(-1), text);

export function repeating(snippets, name, text) {
  const isOriginal = name === state.file.name;
  const { bundled, ref } = state.file;
  return h("div", { class: "stack model-repeat" },
    h("p", { class: "muted" },
      bundled ? ["First ", h("code", {}, `firstwave new ${bundled}`), " writes the model and any data that come with it. "]
        : `Run these in the folder ${ref.startsWith("folder/") ? "that the app was started in" : "that holds the model and its data"}. `,
      !isOriginal && [h("button", { type: "button", class: "quiet", onclick: () => saveAs(name, text) }, `Save ${name}`), " beside the original."]),
    repeat(snippets));
}
