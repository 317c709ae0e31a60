// Talking to the server. Paths are relative to the page's <base>, which carries the token.

export class Failure extends Error {
  constructor({ message, problems = [], choices = [], stopped = false, lost = false }) {
    super(message);
    Object.assign(this, { problems, choices, stopped, lost });
  }
}

/** Sends "lost" when the server does not answer, and "found" when it does. */
export const connection = new EventTarget();

const refusal = (cause, way_out) =>
  new Failure({ message: `${cause} ${way_out}`, problems: [{ cause, way_out }] });
const stopped = () => new Failure({ message: "Stopped.", stopped: true });

function lost() {
  connection.dispatchEvent(new Event("lost"));
  return new Failure({ message: "firstwave is no longer answering.", lost: true });
}

async function request(path, options = {}) {
  let response, text;
  try {
    response = await fetch(path, options);
    text = await response.text();
  } catch {
    if (options.signal?.aborted) throw Object.assign(stopped(), { name: "AbortError" });
    throw lost();
  }
  if (response.status === 403) throw lost(); // A later start of the app has the port, and another token.
  connection.dispatchEvent(new Event("found"));
  const reply = text && response.headers.get("Content-Type")?.includes("json") ? JSON.parse(text) : null;
  if (response.ok) return reply;
  if (reply?.error) throw new Failure(reply.error);
  throw refusal(`firstwave could not do that (status ${response.status}).`,
    "The window in which it was started may say why.");
}

let largestFile;

export async function get(path) {
  const reply = await request(path);
  if (path === "api/start") largestFile = reply.largest_file;
  return reply;
}

export const post = (path, body = {}, { signal } = {}) =>
  request(path, {
    method: "POST",
    headers: { "Content-Type": "application/json" },
    body: JSON.stringify(body),
    signal,
  });

const megabytes = (bytes, round) => `${(round((10 * bytes) / 2 ** 20) / 10).toLocaleString("en")} MB`;

export async function upload(file, { beside } = {}) {
  if (largestFile === undefined) await get("api/start");
  if (file.size > largestFile) {
    throw refusal(
      `${file.name} is ${megabytes(file.size, Math.ceil)}, and the app takes files of up to ${megabytes(largestFile, Math.floor)}.`,
      "Leave out the columns or rows that you do not need, or use firstwave from a terminal.");
  }
  try {
    // Sending a folder, or a file that has gone, fails just as if the server were lost.
    await file.slice(0, 1).arrayBuffer();
  } catch {
    throw refusal(`${file.name} could not be read.`, "Choose a file, not a folder.");
  }
  const query = new URLSearchParams({ name: file.name, ...(beside && { beside }) });
  return request(`api/files?${query}`, { method: "POST", body: file });
}

/** The result of a job. It needs only the id, so it can be taken up again after a reload. */
export async function follow(job, onProgress) {
  let told;
  for (let wait = 30; ; wait = Math.min(wait * 1.3, 300)) {
    const { state, progress, result, error } = await get(`api/jobs/${job}`);
    if (state === "done") return result;
    if (state === "stopped") throw stopped();
    if (state === "failed") throw new Failure(error);
    if (progress && progress !== told) onProgress?.((told = progress));
    await new Promise((resolve) => setTimeout(resolve, wait));
  }
}

export const stop = (job) => post(`api/jobs/${job}/stop`);
