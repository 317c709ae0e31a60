// The empty page: a file to drop, an example, or a file of the starting folder.

import { get, post, upload } from "../shared/api.js";
import { fill, h } from "../shared/dom.js";
import { dropZone, failure, progress } from "../shared/widgets.js";

const EXAMPLES = [
  {
    name: "line-list", file: "simulated-line-list.csv", title: "A line list",
    about: "Simulated. A row for each case, with dates of onset, report and death.",
  },
  {
    name: "districts", file: "simulated-cases.csv", title: "Counts by district",
    about: "Simulated. Daily cases in 12 districts.",
  },
];

export function startPage(start, open) {
  const [status, folder] = [h("div"), h("div")];
  async function opening(label, work) {
    fill(status, progress({ label }).element);
    try {
      await work();
    } catch (error) {
      fill(status, failure(error));
    }
  }
  const drop = ([file]) => opening(`Opening ${file.name}`, async () => {
    const found = await upload(file);
    if (found.kind !== "table") throw new Error(`${found.name} is a model. Open it under “A model”.`);
    open(found);
  });
  const copy = ({ name, file }) => opening("Opening the example", async () => {
    const { files } = await post("api/examples", { name });
    open({ ...files.find((each) => each.name === file), example: name });
  });
  const choice = (title, about, onclick) =>
    h("button", { type: "button", class: "choice", onclick }, h("strong", {}, title), about && h("span", {}, about));

  get("api/folder").then(({ files }) => {
    const tables = files.filter((file) => file.kind === "table");
    if (!tables.length) return;
    fill(folder, h("h3", {}, `Or open a file in ${start.folder}`),
      h("div", { class: "choices folder-files" }, tables.map((file) => choice(file.name, null, () => open(file)))));
  }, (error) => fill(folder, failure(error)));

  return h("div", { class: "card stack table-start" },
    h("h2", { tabindex: -1 }, "Where does the outbreak stand?"),
    h("p", { class: "muted" }, "From a line list or a table of counts: the trend, Rt, a forecast and severity."),
    dropZone({
      label: "Drop a table here",
      hint: `CSV or a spreadsheet, of up to ${Math.round(start.largest_file / 2 ** 20)} MB. It stays on this computer.`,
      accept: ".csv,.tsv,.txt,.xlsx,.xlsm,.xls,.ods,.parquet",
      onFiles: drop,
    }),
    status,
    h("div", {}, h("h3", {}, "Or try an example"),
      h("div", { class: "choices" }, EXAMPLES.map((example) => choice(example.title, example.about, () => copy(example))))),
    folder);
}
