// The public site: the search and the object pages, with no sign-in.

import { html } from "./dom.js";
import { empty } from "./notices.js";
import { here, link, navigation, rememberPlace, restorePlace } from "./places.js";
import { recordView } from "./record.js";
import { searchView } from "./search.js";

const VIEWS = new Map([
  ["search", searchView],
  ["object", recordView],
]);

const main = document.querySelector("main");
const { name, id, pictures, depth } = document.documentElement.dataset;
const node = { isPortal: true, id, peers: [], pictures: pictures === "true", depth: Number(depth) };
let open = { wanted: null, view: null, closing: new AbortController() };

function entitle(title) {
  document.title = `${title} · ${name}`;
}

function lostView() {
  const home = html("a", { href: link("search") }, "Go to the search");
  const element = html("div", {}, html("h1", {}, "There is no such page"), empty("", home));
  return { element, show: () => entitle("No such page") };
}

async function route() {
  const { view: wanted, given } = here();
  const left = history.state;
  if (wanted !== open.wanted) {
    const isFirst = !open.view;
    open.closing.abort();
    const closing = new AbortController();
    const view = (VIEWS.get(wanted) ?? lostView)({ node, leaving: closing.signal, entitle });
    open = { wanted, view, closing };
    main.replaceChildren(view.element);
    if (!isFirst) main.focus({ preventScroll: true });
    scrollTo(0, 0);
  }
  const shown = open;
  await shown.view.show(given);
  if (shown === open) restorePlace(main, left);
}

// A form on the institution's own site can lead here as `?q=WORDS`.
if (location.search && !location.hash) {
  history.replaceState(null, "", `${location.pathname}#/search${location.search}`);
}
addEventListener("hashchange", route);
addEventListener("click", rememberPlace);
navigation.addEventListener("move", route);
document.getElementById("skip").addEventListener("click", () => main.focus());
route();
