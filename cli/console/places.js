// Where the user is: `#/VIEW?PARAMETERS`. All that a link should bring back lives there.

import { focusKey } from "./dom.js";

export const navigation = new EventTarget(); // "move" when the page changes the address itself

export function here() {
  const [, view, query] = location.hash.match(/^#\/([^?]*)\??(.*)$/s) ?? [];
  return { view: view || "search", given: Object.fromEntries(new URLSearchParams(query)) };
}

export function link(view, given = {}) {
  const query = String(new URLSearchParams(Object.entries(given).filter(([, value]) => value)));
  return `#/${view}${query && "?"}${query}`;
}

// The same view, with some parameters changed.
export function amended(changes) {
  const { view, given } = here();
  return link(view, { ...given, ...changes });
}

export function go(address, { replace = address === location.hash } = {}) {
  history[replace ? "replaceState" : "pushState"](null, "", address);
  navigation.dispatchEvent(new Event("move"));
}

export function pageNumber(written) {
  return /^[1-9]\d{0,6}$/.test(written) ? Number(written) : 1;
}

// Content arrives too late for the browser to restore the place itself on going back.
export function rememberPlace(event) {
  const followed = event.target.closest("a[href^='#']");
  if (followed) history.replaceState({ scroll: scrollY, key: followed.dataset.key }, "");
}

// `left` is the history's state from before the view was shown.
export function restorePlace(container, left) {
  if (!left) return;
  scrollTo(0, left.scroll);
  focusKey(container, left.key);
}
