// A card that pages through rules from one peer, for all our terms or for one.

import { get } from "./api.js";
import { fill, html } from "./dom.js";
import { fetchPage, pager } from "./pager.js";
import { link } from "./places.js";
import { Region } from "./region.js";
import { nameOf, number } from "./words.js";

// `rows` turns the route's reply into list items, and `nothing` stands in when there are none.
// `tools` stay above the rows, and `given` has further parameters for the route.
export function ruleList({ heading, route, alias, leaving, rows, nothing, explain, ...more }) {
  const { tools, given, onShown } = more;
  let { size } = more;
  const scope = html("small", {});
  const region = new Region(leaving);
  let term;
  let page = 1;

  async function render(signal) {
    const about = { peer: alias, ...given, ...(term && { term: term.id }) };
    const found = await fetchPage(page, size, (range) =>
      get(route, { ...about, ...range }, signal),
    );
    page = found.page;
    fill(scope, number(found.total), term && ` for ${nameOf(term)}`);
    if (!found.total) return nothing(term);
    return [
      html("ul", { class: "rows rules" }, rows(found, signal)),
      pager({ name: heading.toLowerCase(), page, size, total: found.total, turn }),
    ];
  }

  function turn(wanted) {
    page = wanted;
    return region.load(render, explain).then(onShown);
  }

  function resize(wanted) {
    size = wanted;
    return turn(1);
  }

  function show(ourTerm) {
    term = ourTerm;
    fill(scope);
    return turn(1);
  }

  const title = html("h2", {}, heading, " ", scope);
  const attributes = { class: "card", "aria-label": heading };
  const element = html("section", attributes, title, tools, region.element);
  return { element, show, resize, reload: () => turn(page) };
}

export function ruleLine(tail, head) {
  return html(
    "p",
    { class: "rule-line" },
    tail.map((term, place) => [place > 0 && html("span", { class: "joint" }, " and "), term]),
    html("span", { class: "joint", role: "img", "aria-label": "belongs under" }, " → "),
    html("a", { href: link("query", { q: head.written }) }, nameOf(head)),
  );
}
