// The frame of the page: which view is shown, and whether the server is still there.

import { connection, get } from "./shared/api.js";
import { fill, h } from "./shared/dom.js";
import { store } from "./shared/store.js";
import { failure } from "./shared/widgets.js";

const VIEWS = { table: "A table", model: "A model" };
const tab = store("tab", { opened: false, view: "table" });
const mounted = new Set();

const containerOf = (name) => document.getElementById(`${name}-view`);

async function mount(name, start) {
  mounted.add(name);
  try {
    // Loaded apart, so that a fault in one view leaves the other working.
    const view = await import(`./${name}/view.js`);
    const file = start.file?.kind === name ? start.file : null;
    await view.mount(containerOf(name), { ...start, file });
  } catch (error) {
    // A lost server also fails an import. Asking it tells the two apart.
    const shown = await get("api/start").then(() => error, (lost) => lost);
    const problems = [{
      cause: `This view could not be opened: ${error.message}`,
      way_out: "Reload the page. If that does not help, open its address in a new tab.",
    }];
    fill(containerOf(name), failure({ lost: shown.lost, problems }));
  }
}

function show(start) {
  const asked = location.hash.slice(1);
  const name = Object.hasOwn(VIEWS, asked) ? asked : tab.state.view;
  tab.set({ view: name });
  if (asked !== name) history.replaceState(null, "", `#${name}`);
  document.title = `${VIEWS[name]} · firstwave`;
  for (const link of document.querySelectorAll(".masthead nav a")) {
    const current = link.hash === `#${name}`;
    link.setAttribute("aria-current", current ? "page" : "false");
    containerOf(link.hash.slice(1)).hidden = !current;
  }
  if (!mounted.has(name)) mount(name, start);
}

function watchConnection() {
  const banner = document.getElementById("connection");
  connection.addEventListener("found", () => fill(banner));
  connection.addEventListener("lost", () => {
    if (banner.hasChildNodes()) return;
    fill(banner, h("p", {},
      h("strong", {}, "firstwave is no longer answering. "),
      "What is on this page stays, but cannot be updated. To go on, run ",
      h("code", {}, "firstwave app"), " again, and use the page that it opens."));
  });
}

// A file dropped beside a drop zone would make the browser leave the page for it.
function catchStrayDrops() {
  for (const type of ["dragover", "drop"]) {
    window.addEventListener(type, (event) => {
      if (event.defaultPrevented || !event.dataTransfer?.types.includes("Files")) return;
      event.preventDefault();
      const zones = [...document.querySelectorAll(".drop-zone")].filter((zone) => zone.offsetParent);
      if (zones.length !== 1) event.dataTransfer.dropEffect = "none";
      else if (type === "drop") zones[0].dispatchEvent(new DragEvent("drop", { dataTransfer: event.dataTransfer }));
    });
  }
}

async function open() {
  const reply = await get("api/start");
  const start = { ...reply, file: tab.state.opened ? null : reply.file };
  tab.set({ opened: true });
  if (start.file) history.replaceState(null, "", `#${start.file.kind}`);
  fill(document.getElementById("about"), `firstwave ${start.version} · started in the folder ${start.folder}`);
  window.addEventListener("hashchange", () => show(start));
  show(start);
}

// Links resolve against the <base>. From any other address, one to "#model" would load the page anew.
history.replaceState(null, "", document.baseURI + location.hash);
watchConnection();
catchStrayDrops();
open().catch((error) => fill(document.querySelector("main"), failure(error)));
