// The flow diagram, as `firstwave.check` lays it out, and the flows that its numbers stand for.

import { h, newId, svg } from "../shared/dom.js";
import { dataTable } from "../shared/widgets.js";

function box({ name, caption, centre: [x, y] }, [width, height]) {
  return [
    svg("rect", { x: x - width / 2, y: y - height / 2, width, height, rx: 6 }),
    svg("text", { class: "name", x, y: caption ? y - 8 : y, "font-size": Math.min(16, 150 / name.length) }, name),
    svg("text", { x, y: y + 11, "font-size": 11 }, caption),
  ];
}

export function diagram({ diagram: { boxes, arrows, width, height, box_size, has_hidden_flows }, flows }) {
  const head = newId();
  const picture = svg("svg", { class: "model-diagram", role: "img", "aria-label": "Flow diagram", viewBox: `0 0 ${width} ${height}` },
    svg("marker", { id: head, viewBox: "0 0 10 10", refX: 9, refY: 5, markerWidth: 10, markerHeight: 10, markerUnits: "userSpaceOnUse", orient: "auto" },
      svg("path", { d: "M0,0 L10,5 L0,10 z" })),
    arrows.map(({ path, transmission, pulse }) =>
      svg("path", { class: `arrow${transmission ? " infects" : ""}${pulse ? " pulse" : ""}`, d: path, "marker-end": `url(#${head})` })),
    arrows.map(({ numbers, label_at: [x, y] }) => svg("text", { class: "tag", x, y }, numbers)),
    boxes.map((each) => box(each, box_size)));
  Object.assign(picture.style, { maxWidth: `${width}px`, minWidth: `${width / 2}px` });
  const column = (key) => flows.map((flow) => String(flow[key]));
  return h("figure", { class: "model-figure" },
    h("div", { class: "scroll", tabindex: 0, role: "group", "aria-label": "Flow diagram" }, picture),
    h("figcaption", { class: "muted" }, "Numbers refer to the flows. Thick arrows are transmission; short ones enter or leave the population.",
      arrows.some(({ pulse }) => pulse) && " Dashed ones are pulses.",
      has_hidden_flows && " Moves between levels are only in the list."),
    h("details", {}, h("summary", {}, "The flows"),
      dataTable({ "No.": column("number"), Flow: column("name"), From: column("from"), To: column("to"), Size: column("formula") })));
}
