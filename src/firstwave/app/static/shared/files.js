// Files into the page, and out of it.

import { h, newId, svg } from "./dom.js";

export function dropZone({ label, hint, accept, multiple = false, onFiles }) {
  const [labelId, hintId] = [newId(), newId()];
  const refusal = h("span", { class: "drop-refusal", role: "alert" });
  function take(list) {
    const files = [...list];
    const tooMany = files.length > 1 && !multiple;
    refusal.textContent = tooMany ? `Those are ${files.length} files. Drop one at a time.` : "";
    if (files.length && !tooMany) onFiles(files);
  }
  const input = h("input", {
    type: "file",
    class: "visually-hidden",
    accept: Array.isArray(accept) ? accept.join(",") : accept,
    multiple,
    "aria-labelledby": labelId,
    "aria-describedby": hint ? hintId : null,
    onchange() {
      take(input.files);
      input.value = ""; // So that the same file can be chosen again, once it is mended.
    },
  });
  const over = (isOver) => (event) => {
    event.preventDefault();
    zone.classList.toggle("over", isOver);
    if (event.type === "drop") take(event.dataTransfer.files);
  };
  const zone = h("label", { class: "drop-zone", ondragover: over(true), ondragleave: over(false), ondrop: over(false) },
    input,
    svg("svg", { viewBox: "0 0 24 24", "aria-hidden": true },
      svg("path", { d: "M12 15V4M7.5 8.5 12 4l4.5 4.5M4 14v4a2 2 0 0 0 2 2h12a2 2 0 0 0 2-2v-4" })),
    h("strong", { id: labelId }, label),
    hint && h("span", { id: hintId, class: "muted" }, hint),
    h("span", { class: "button", "aria-hidden": true }, multiple ? "Choose files" : "Choose a file"),
    refusal);
  return zone;
}

export function download(name, text) {
  const href = URL.createObjectURL(new Blob([text], { type: "application/octet-stream" }));
  h("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
