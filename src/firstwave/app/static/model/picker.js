// The first screen: which model to open.

import { Failure, get, post, upload } from "../shared/api.js";
import { fill, h } from "../shared/dom.js";
import { dropZone, failure, progress } from "../shared/widgets.js";
import { open } from "./checking.js";

async function dropped(files) {
  const models = files.filter(({ name }) => /\.toml$/i.test(name));
  if (models.length !== 1) {
    const problem = models.length
      ? { cause: `Those are ${models.length} model files.`, way_out: "Drop one, with its data files." }
      : { cause: "No model file is among those.", way_out: "Drop a .toml file with its data, or open a table under “A table”." };
    throw new Failure({ message: problem.cause, problems: [problem] });
  }
  const model = await upload(models[0]);
  for (const file of files) if (file !== models[0]) await upload(file, { beside: model.ref });
  return model;
}

async function bundled(name) {
  const { files } = await post("api/examples", { name });
  return { ...files.find(({ kind }) => kind === "model"), bundled: name };
}

export function picker(firstError) {
  const status = h("div", {}, firstError && failure(firstError));
  let isBusy = false;
  async function choose(find) {
    if (isBusy) return;
    isBusy = true;
    fill(status, progress({ label: "Opening the model" }).element);
    try {
      await open(await find());
      fill(status);
    } catch (error) {
      fill(status, failure(error)).scrollIntoView({ block: "nearest" });
    }
    isBusy = false;
  }
  const choice = (title, detail, find) =>
    h("button", { type: "button", class: "choice", onclick: () => choose(find) }, h("strong", {}, title), detail && h("span", {}, detail));
  const shelf = (title, hint, choices) => choices.length > 0 &&
    h("section", { class: "card stack" }, h("h3", {}, title), h("p", { class: "muted" }, hint), h("div", { class: "choices" }, choices));
  const listed = (titles) => Object.entries(titles).map(([name, title]) => choice(name, title, () => bundled(name)));

  const shelves = h("div", { class: "stack" });
  Promise.all([get("api/folder"), post("api/model/bundled")]).then(([{ files }, { starters, studies }]) => fill(shelves,
    shelf("In your folder", "These files are read, and never changed.",
      files.filter(({ kind }) => kind === "model").map((file) => choice(file.name, null, () => file))),
    shelf("Starters", "Small models to try and to adapt. Their values are illustrative, and their data simulated.", listed(starters)),
    shelf("Studies", "Worked analyses. Some need data that you fetch yourself.", listed(studies)),
  ), (error) => fill(shelves, failure(error)));

  return h("div", { class: "stack" },
    h("section", { class: "card stack" },
      h("h2", { tabindex: -1 }, "Open a model"),
      h("p", { class: "muted" }, "See how it responds to its values, fit it to data, and ask what if."),
      dropZone({ label: "Drop a model file here", hint: "A .toml file, together with the data files that it names.", multiple: true, onFiles: (files) => choose(() => dropped(files)) }),
      status),
    shelves);
}
