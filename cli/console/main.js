// Signs in, and shows the view that the address names.

import { NodeStopped, SignedOut, TOKEN_KEY, currentToken, get, session, signIn } from "./api.js";
import { QueryField } from "./completion.js";
import { html } from "./dom.js";
import { importView } from "./import.js";
import { mappingsView } from "./mappings.js";
import { networkView } from "./network.js";
import { command, dismissToast, empty, failure } from "./notices.js";
import { objectView } from "./object.js";
import { here, link, navigation, rememberPlace, restorePlace } from "./places.js";
import { queryView } from "./query.js";
import { searchView } from "./search.js";

// A view takes the node's status and a signal for its closing. It returns its `element`, and
// `show`, which is called with the address's parameters whenever these change.
const VIEWS = new Map([
  ["search", (given) => searchView({ ...given, queryField: narrowingField(given.node) })],
  ["query", queryView],
  ["import", importView],
  ["object", objectView],
  ["mappings", mappingsView],
  ["network", networkView],
]);

const main = document.querySelector("main");
let open = { name: "", view: null, closing: new AbortController() };

function narrowingField(node) {
  const attributes = { placeholder: "a AND NOT b", "data-key": "narrowing" };
  return new QueryField(node, { "aria-label": "Narrow by a query", ...attributes });
}

async function route() {
  const ticket = new URLSearchParams(location.hash.slice(1)).get("ticket");
  let isExpired = false;
  try {
    if (ticket) isExpired = !(await redeem(ticket));
    if (!currentToken()) return showSignedOut(isExpired);
    await showView();
  } catch (error) {
    if (error instanceof SignedOut) showSignedOut(isExpired);
    else if (error.name !== "AbortError") {
      showInstead(html("h1", {}, "This page cannot be shown"), failure(error, route));
    }
  }
}

async function redeem(ticket) {
  history.replaceState(null, "", link("search"));
  close();
  try {
    await signIn(ticket);
    return true;
  } catch (error) {
    if (error instanceof NodeStopped) throw error;
    return false;
  }
}

async function showView() {
  const { view: name, given } = here();
  const left = history.state;
  if (!VIEWS.has(name)) {
    const home = html("a", { href: link("search") }, "Go to the search");
    return showInstead(empty("There is no such page", home));
  }
  if (open.name !== name) await openView(name);
  const shown = open;
  await shown.view.show(given);
  if (shown === open) restorePlace(main, left);
}

async function openView(name) {
  close();
  const { closing } = open;
  const node = await get("status", {}, closing.signal);
  const entitle = (title) => (document.title = `${title} · ${node.name} · Taxonet`);
  open = { name, closing, view: VIEWS.get(name)({ node, leaving: closing.signal, entitle }) };
  document.getElementById("node-name").textContent = node.name;
  markTab(name === "object" ? "search" : name);
  main.replaceChildren(open.view.element);
  main.focus({ preventScroll: true });
  scrollTo(0, 0);
}

function close() {
  open.closing.abort();
  open = { name: "", view: null, closing: new AbortController() };
  dismissToast();
}

function markTab(name) {
  for (const tab of document.querySelectorAll("[data-view]")) {
    tab.setAttribute("aria-current", tab.dataset.view === name ? "page" : "false");
  }
}

function showInstead(...content) {
  close();
  markTab("");
  document.title = "Taxonet";
  main.replaceChildren(html("div", { class: "gate" }, content));
}

function showSignedOut(isExpired) {
  const reason = isExpired
    ? "A link signs in once, within ten minutes."
    : "This browser is not signed in, or the node has been restarted since.";
  showInstead(
    html("h1", {}, isExpired ? "This link has expired" : "Sign in from the terminal"),
    html("p", {}, reason, " To get a new link, run this on the node's computer:"),
    html("p", {}, command("ui")),
  );
}

addEventListener("hashchange", route);
addEventListener("storage", (event) => event.key === TOKEN_KEY && !open.view && route());
addEventListener("click", rememberPlace);
navigation.addEventListener("move", route);
session.addEventListener("ended", () => showSignedOut(false));
document.getElementById("skip").addEventListener("click", () => main.focus());
route();
