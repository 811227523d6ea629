// Ways to narrow a search, each with the number of results that it would leave.

import { button, fill, form, html } from "./dom.js";
import { amended, go } from "./places.js";
import { Region } from "./region.js";
import { tokens } from "./syntax.js";
import { counted, number, period } from "./words.js";

const AT_FIRST = 12;

// Any change but a turn of the page leads back to the first.
export function narrowed(changes) {
  return amended({ page: "", ...changes });
}

// `beneath(term, signal)` fetches the same search's facets for the terms under another.
export function facetGroups({ facets, given, beneath, leaving }) {
  return [
    group("Holder", holders(facets.holders, given)),
    group("Subject", subjects(facets, { given, beneath, leaving })),
    group("Date", years(facets.years, given)),
  ];
}

function group(heading, content) {
  const attributes = { class: "facet", "aria-label": heading };
  return content && html("section", attributes, html("h2", {}, heading), content);
}

function choice(text, count, changes, isChosen = false) {
  const attributes = {
    href: narrowed(changes),
    "aria-current": isChosen && "true",
    "data-key": `facet ${Object.values(changes)}`,
  };
  const tally = count !== null && html("span", { class: "count" }, number(count));
  return html("a", attributes, html("bdi", {}, text), " ", tally);
}

// The first few, and a button for the rest.
function shortList(items, render, attributes = {}) {
  const list = html("ul", attributes);
  function showAll() {
    more.remove();
    const rest = items.slice(AT_FIRST).map(render);
    list.append(...rest);
    rest[0].querySelector("a").focus();
  }
  const more = html("li", {}, button(`Show all ${number(items.length)}`, showAll, { class: "quiet" }));
  const isLong = items.length > AT_FIRST + 4;
  fill(list, (isLong ? items.slice(0, AT_FIRST) : items).map(render), isLong && more);
  return list;
}

function holders(counts, given) {
  const row = ({ peer, name, count }) =>
    html("li", {}, choice(name, count, { holder: peer }, peer === given.holder));
  return counts.length > 0 && shortList(counts, row);
}

// Subjects

export function isOneTerm(query) {
  return tokens(query ?? "").length === 1;
}

// A term of our own gives way to the one that is chosen. Any other query is narrowed by it.
function within({ given, isReplaceable }, written) {
  return given.in && !isReplaceable ? `(${given.in}) AND ${written}` : written;
}

function subjects({ terms, trail, uncounted_terms }, context) {
  const isReplaceable = isOneTerm(context.given.in) && trail.length > 0;
  const tree = branches(terms, uncounted_terms, { ...context, isReplaceable });
  if (!isReplaceable) return terms.length > 0 && tree;
  const step = (term) =>
    html("li", {}, choice(term.label, null, { in: term.written }, term === trail.at(-1)));
  const top = html("li", {}, choice("All subjects", null, { in: "" }));
  return [html("ol", { class: "facet-trail" }, top, trail.map(step)), tree];
}

function branches(terms, uncounted, context) {
  return [
    terms.length > 0 && shortList(terms, (term) => branch(term, context), { class: "tree" }),
    uncounted > 0 && html("small", {}, `${counted(uncounted, "smaller subject")} not counted`),
  ];
}

function branch(term, context) {
  const link = choice(term.label, term.count, { in: within(context, term.written) });
  if (!term.narrower) return html("li", {}, html("div", { class: "leaf" }, link));
  const children = new Region(context.leaving, { hidden: true });
  async function load(signal) {
    const { terms, uncounted_terms } = await context.beneath(term.term, signal);
    if (!terms.length) return html("small", {}, "None under a narrower subject");
    return branches(terms, uncounted_terms, context);
  }
  function toggle() {
    const opens = children.element.hidden;
    children.element.hidden = !opens;
    opener.setAttribute("aria-expanded", String(opens));
    if (opens) children.load(load);
  }
  const attributes = {
    class: "opener",
    "aria-expanded": "false",
    "aria-label": `Subjects under ${term.label}`,
  };
  const opener = button("", toggle, attributes);
  return html("li", {}, html("div", {}, opener, link), children.element);
}

// Dates

function years(periods, given) {
  if (!periods.length && !given.from && !given.to) return null;
  const most = Math.max(...periods.map(({ count }) => count));
  function row({ first, last, count }) {
    const isChosen = given.from === String(first) && given.to === String(last);
    const link = choice(period(first, last), count, { from: `${first}`, to: `${last}` }, isChosen);
    link.style.setProperty("--share", `${(100 * count) / most}%`);
    return html("li", {}, link);
  }
  const field = (name) =>
    html("input", { type: "number", step: 1, value: given[name], "data-key": `year ${name}` });
  const [from, to] = [field("from"), field("to")];
  return [
    html("ul", { class: "periods" }, periods.map(row)),
    form(
      { class: "year-span" },
      () => go(narrowed({ from: from.value, to: to.value })),
      html("label", {}, "From year", from),
      html("label", {}, "To year", to),
      html("button", { "data-key": "years" }, "Apply"),
    ),
  ];
}
