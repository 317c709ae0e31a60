// A quick, rough fit, so that the first curves lie near the data.

import { follow, post } from "../shared/api.js";
import { canBeFitted, entries, lacksData, live, on, restAt, state, usableFit } from "./state.js";

let asked;

async function ask() {
  const [mine, unknowns] = [(asked = {}), entries().filter(({ prior }) => prior)];
  const job = post("api/model/rough", { opened: live.opened }).then(({ job }) => follow(job));
  // If it fails, the priors' medians stay, and a real fit will say why.
  mine.done = job.catch(() => ({})).then((values) => asked === mine && restAt(unknowns, values));
  return mine.done;
}

/** Once for each file. Calls `onFound` if the sliders of the unknowns then rest elsewhere. */
export function comeNear(onFound) {
  // The steps of a walk have no sliders, so no values of the others would bring its curve near.
  if (state.near || usableFit() || !canBeFitted() || lacksData() || live.model.has_latent) return;
  (asked?.done ?? ask()).then(onFound);
}

on("closing", () => { asked = null; });
