// Where the user is: `#/VIEW?PARAMETERS`. All that a link should bring back lives there.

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
