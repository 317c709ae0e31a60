// The parts that both views are made of.

export { download, dropZone } from "./files.js";
export { amount, number } from "./format.js";
export { failure, notices, progress } from "./messages.js";
export { dataTable, field } from "./parts.js";
export { repeat } from "./repeat.js";
