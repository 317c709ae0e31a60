// Opening a file, and having its text checked as it changes.

import { follow, post, stop } from "../shared/api.js";
import { begin, live, on, set, state, tell } from "./state.js";

const TYPING_PAUSE = 400, PATIENCE = 3000;
let timer, earlier, turn = 0;

export async function open(file) {
  const { text } = await post("api/model/text", { ref: file.ref });
  begin({ file, text, original: text });
}

function abandon() {
  clearTimeout(timer);
  turn++;
}

// A stop may cost the server a warm worker, so a check that is no longer wanted gets time to end.
async function makeRoom() {
  if (!earlier) return;
  const { job, ending } = earlier;
  const isLate = await Promise.race([ending.then(() => false, () => false), new Promise((resolve) => setTimeout(resolve, PATIENCE, true))]);
  if (isLate) await stop(job);
}

export function edit(text, pause = TYPING_PAUSE) {
  abandon();
  set({ text, check: null });
  live.checking = true;
  tell("model");
  timer = setTimeout(check, pause);
}

/** After a reload, this takes up the job that was there. */
export async function check() {
  const mine = ++turn;
  live.checking = true;
  tell("model");
  let outcome;
  try {
    await makeRoom();
    if (mine !== turn) return;
    const job = state.check ?? (await post("api/model/check", { ref: state.file.ref, text: state.text })).job;
    if (mine !== turn) return;
    set({ check: job });
    earlier = { job, ending: follow(job) };
    const result = await earlier.ending;
    outcome = result.problems ? { error: result } : { error: null, model: result, opened: job };
  } catch (error) {
    outcome = { error };
  }
  if (mine !== turn) return;
  if (outcome.error?.problems?.length && !live.model) set({ tab: "text" });
  Object.assign(live, outcome, { checking: false });
  tell("model");
}

export async function stopChecking() {
  if (!state.check) throw new Error("The check has not begun.");
  await stop(state.check);
}

/** For when data files have come or changed, which no earlier fit knows of. */
export function readAgain() {
  tell("closing");
  live.fit = null;
  set({ fit: null, fitting: null, whatIf: null, near: null });
  edit(state.text, 0);
}

on("closing", abandon);
