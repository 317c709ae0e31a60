// Warnings and errors, with the page's own fields where their text names flags of the command.

import * as shared from "../shared/widgets.js";

const WORDS = [
  [/,? or give --engine \w+/g, ""],
  [/--engine (\w+)/g, 'engine = "$1" in the text'],
  [/--sampler (\w+)/g, 'sampler = "$1" under [fit] in the text'],
  [/--max-runs/g, "“Most runs”"],
  [/--ess\b/g, "“Effective draws”"],
];

const reworded = (text) => text && WORDS.reduce((sofar, [flag, words]) => sofar.replace(flag, words), text);

export const notices = (list) => shared.notices(list?.map((each) => ({ ...each, text: reworded(each.text) })));

export function failure(error) {
  const problems = error.problems?.map((each) => ({ ...each, cause: reworded(each.cause), way_out: reworded(each.way_out) }));
  return shared.failure(problems?.length ? { ...error, problems } : error);
}
