// Opening a file, and having its text checked as it changes.

import { follow, post, stop } from "../shared/api.js";
import { begin, live, on, set, state, tell } from "./state.js";

const TYPING_PAUSE = 400;
let timer, turn = 0;

export async function open(file) {
  const { text } = await post("api/model/text", { ref: file.ref });
  begin({ file, text, original: text });
}

function abandon() {
  clearTimeout(timer);
  if (live.checking && state.check) stop(state.check).catch(() => {});
  turn++;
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
    const job = state.check ?? (await post("api/model/check", { ref: state.file.ref, text: state.text })).job;
    if (mine !== turn) return;
    set({ check: job });
    const result = await follow(job);
    outcome = result.problems ? { error: result } : { error: null, model: result, opened: job };
  } catch (error) {
    outcome = { error };
  }
  if (mine !== turn) return;
  if (outcome.error?.problems?.length && !live.model) set({ tab: "text" });
  Object.assign(live, outcome, { checking: false });
  tell("model");
}

export const stopChecking = () => state.check && stop(state.check);

on("closing", abandon);
