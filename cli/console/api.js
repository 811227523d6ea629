// The node's HTTP API, and the token that opens it.

export const TOKEN_KEY = "taxonet-token";
export const IS_PORTAL = "portal" in document.documentElement.dataset;

const LANGUAGES = navigator.languages.slice(0, 8).join(",");

// Its message is the node's own, or says that there was no answer.
export class ApiError extends Error {
  constructor(message, status = 0) {
    super(message);
    this.status = status;
  }
}
export class NodeStopped extends ApiError {}
export class SignedOut extends ApiError {}

export const session = new EventTarget(); // "ended" when the node rejects the token

let token = ""; // for browsers that refuse storage

export function currentToken() {
  try {
    return localStorage.getItem(TOKEN_KEY) ?? token;
  } catch {
    return token;
  }
}

export async function signIn(ticket) {
  ({ token } = await post("sign-in", { ticket }));
  try {
    localStorage.setItem(TOKEN_KEY, token);
  } catch {
    // Then the sign-in lasts as long as the page.
  }
}

export function get(route, parameters = {}, signal = undefined) {
  const query = new URLSearchParams({ lang: LANGUAGES, ...parameters });
  return exchange(`${route}?${query}`, { signal }, (response) => response.json());
}

export function post(route, parameters, signal = undefined) {
  return exchange(route, posting(parameters, signal), (response) => response.json());
}

export function download(route, parameters) {
  const query = new URLSearchParams({ ...parameters, format: "csv" });
  return exchange(`${route}?${query}`, {}, async (response) => ({
    file: await response.blob(),
    complete: response.headers.get("taxonet-complete") === "true",
  }));
}

function posting(parameters, signal) {
  return { method: "POST", body: JSON.stringify({ lang: LANGUAGES, ...parameters }), signal };
}

async function exchange(path, options, read) {
  let response;
  let problem;
  try {
    const headers = IS_PORTAL ? {} : { Authorization: `Bearer ${currentToken()}` };
    response = await fetch(`api/${path}`, { ...options, headers });
    if (response.ok) return await read(response);
    problem = (await response.json()).error;
  } catch (error) {
    throw options.signal?.aborted ? error : new NodeStopped("the node is not answering");
  }
  if (response.status !== 401) throw new ApiError(problem, response.status);
  session.dispatchEvent(new Event("ended"));
  throw new SignedOut(problem);
}
