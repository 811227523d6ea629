// The search, in the console and on the portal: words, facets and a page of records.

import { ApiError, download, get } from "./api.js";
import { actionButton, button, form, html, textField } from "./dom.js";
import { facetGroups, isOneTerm, narrowed } from "./facets.js";
import { hitList } from "./hits.js";
import { announce, empty, failure, missingPeers, notice, saveFile } from "./notices.js";
import { fetchPage, pager } from "./pager.js";
import { choosePictures, showsPictures } from "./pictures.js";
import { amended, go, here, link, pageNumber } from "./places.js";
import { Region } from "./region.js";
import { capitalized, counted, listed, number, period } from "./words.js";

const PAGE = 24;
const NAMESAKES = 12;
const ASKED = ["q", "in", "holder", "from", "to", "sort"];
const ORDERS = { relevance: "Relevance", title: "Title", date: "Oldest", newest: "Newest" };
const IS_WIDE = matchMedia("(min-width: 52rem)");

// The console adds a `queryField`, with which the search is narrowed by any query.
export function searchView({ node, leaving, entitle, queryField = null }) {
  const field = textField({
    type: "search",
    "aria-label": "Search words",
    placeholder: "A title, a maker or a subject",
    enterkeyhint: "search",
  });
  const outcome = new Region(leaving);
  const page = { node, leaving, queryField, reload: () => show(here().given), isOpen: false };

  function submit() {
    const { view, sort } = here().given;
    go(link("search", { q: field.value.trim(), view, sort }));
  }

  function focusOnSlash(event) {
    if (event.key !== "/" || event.target.matches("input, select")) return;
    event.preventDefault();
    field.focus();
    field.select();
  }

  function show(given) {
    entitle(given.q || "Search");
    field.value = given.q ?? "";
    queryField?.set(given.in ?? "");
    if (!node.isPortal && !Object.keys(given).length) field.focus();
    return outcome.load((signal) => results({ ...page, given, signal }, page), refusal);
  }

  // A visitor cannot turn a shortcut off, so the portal has none.
  if (!node.isPortal) addEventListener("keydown", focusOnSlash, { signal: leaving });
  IS_WIDE.addEventListener("change", page.reload, { signal: leaving });
  const element = html(
    "div",
    { class: "search" },
    html("h1", {}, "Search the collections"),
    form(
      { class: "ask large", role: "search" },
      submit,
      field,
      html("button", { class: "primary" }, "Search"),
    ),
    outcome.element,
  );
  return { element, show };
}

function refusal(error, retry) {
  const isOfFilters = error instanceof ApiError && error.status === 400;
  const unfiltered = html("a", { href: link("search", { q: here().given.q }) }, "Clear the filters");
  return [failure(error, !isOfFilters && retry), isOfFilters && html("p", {}, unfiltered)];
}

// `lasting` holds what must outlast this set of results.
async function results(context, lasting) {
  const { node, given, signal, leaving, reload } = context;
  const asked = Object.fromEntries(ASKED.filter((n) => given[n]).map((n) => [n, given[n]]));
  const reachable = (count) => Math.min(count, node.depth ?? count);
  const wanted = Math.min(pageNumber(given.page), Math.ceil(reachable(Infinity) / PAGE));
  const ask = (range) => get("search", { ...asked, ...range }, signal);
  const found = await fetchPage(wanted, PAGE, ask, ({ count }) => reachable(count));

  async function beneath(under, opening) {
    return (await get("search", { ...asked, under, limit: 0 }, opening)).facets;
  }

  function turn(page) {
    go(amended({ page }));
    scrollTo(0, 0);
  }

  const heading = counted(found.count, "object");
  announce(found.complete ? heading : `${heading}; the answer is incomplete`);
  const retry = button("Search again", reload, { "data-key": "again" });
  const groups = [facetGroups({ facets: found.facets, given, beneath, leaving }), byQuery(context)];
  return [
    missingPeers(found.missing, "What is listed does match, but there may be more.", retry),
    remarks(found.warnings),
    html(
      "div",
      { class: "search-layout" },
      filters(groups, lasting),
      html(
        "section",
        { "aria-label": "Results" },
        html("div", { class: "summary" }, html("h2", {}, heading), tools(context, found, asked)),
        chosenFilters(found, given),
        namedTerms(found, given),
        found.count ? hitList(node, found.results, given) : nothing(context, found),
        pager({ name: "results", page: found.page, size: PAGE, total: reachable(found.count), turn }),
      ),
    ),
  ];
}

function remarks(sentences) {
  const item = (sentence) => html("li", {}, capitalized(sentence));
  const list = html("ul", { class: "reasons" }, sentences.slice(0, 20).map(item));
  return sentences.length > 0 && notice("warning", "About this search", list);
}

// Beside the results where there is room, and else folded away above them.
function filters(groups, lasting) {
  if (!groups.flat().some(Boolean)) return null;
  if (IS_WIDE.matches) return html("nav", { class: "facets", "aria-label": "Filters" }, groups);
  const ontoggle = (event) => (lasting.isOpen = event.target.open);
  const attributes = { class: "facets", open: lasting.isOpen, ontoggle };
  return html("details", attributes, html("summary", {}, "Filters"), groups);
}

function byQuery({ queryField }) {
  if (!queryField) return null;
  const submit = () => go(narrowed({ in: queryField.input.value.trim() }));
  const apply = html("button", { "data-key": "narrow" }, "Apply");
  return html(
    "section",
    { class: "facet" },
    html("h2", {}, "Query"),
    form({ class: "ask" }, submit, queryField.element, apply),
  );
}

function tools({ node, given, reload }, found, asked) {
  if (!found.count) return null;
  const option = ([value, text]) => html("option", { value, selected: value === given.sort }, text);
  const onchange = (event) => go(narrowed({ sort: event.target.value }));
  const order = html("select", { onchange, "data-key": "sort" }, Object.entries(ORDERS).map(option));
  const view = (text, value) =>
    button(text, () => go(amended({ view: value })), {
      "aria-pressed": String((given.view === "grid") === (value === "grid")),
      "data-key": `view ${text}`,
    });
  const pictures = html("input", {
    type: "checkbox",
    checked: showsPictures(node),
    "data-key": "pictures",
    onchange() {
      choosePictures(pictures.checked);
      reload();
    },
  });
  const save = () => saveFile(given.q || given.in, () => download("search", asked));
  return html(
    "div",
    { class: "tools" },
    html("label", {}, "Sort by", order),
    html("div", { role: "group", "aria-label": "View" }, view("List", ""), view("Grid", "grid")),
    node.pictures && html("label", {}, pictures, "Pictures"),
    found.count <= (node.depth ?? Infinity) && actionButton("Download CSV", save),
  );
}

function chosenFilters({ facets }, given) {
  const holder = facets.holders.find(({ peer }) => peer === given.holder);
  const subject = isOneTerm(given.in) && facets.trail.at(-1);
  const chosen = [
    given.in && [subject ? subject.label : given.in, { in: "" }],
    given.holder && [holder?.name ?? "One holder", { holder: "" }],
    (given.from || given.to) && [period(given.from, given.to), { from: "", to: "" }],
  ].filter(Boolean);
  function chip([text, changes]) {
    const attributes = { class: "chip removable", href: narrowed(changes) };
    return html("li", {}, html("a", { ...attributes, "aria-label": `Remove ${text}` }, text));
  }
  const attributes = { class: "chips chosen", "aria-label": "Chosen filters" };
  return chosen.length > 0 && html("ul", attributes, chosen.map(chip));
}

// Says that the words were also taken as a subject, and offers each subject of that name alone.
function namedTerms({ named, count: total, by_terms_alone: added }, given) {
  const found = named.filter(({ count }) => count > 0);
  if (!found.length) return null;
  const isOne = found.length === 1;
  const hasChoice = !isOne || found[0].count < total;
  const label = html("strong", {}, html("bdi", {}, found[0].label));
  const which = isOne ? ["the subject ", label] : [`${number(found.length)} subjects called `, label];
  const gain = added > 0 && ` That adds ${counted(added, "object")} without these words.`;
  function chip({ written, broader, count }) {
    const place = broader.length ? `under ${listed(broader)}` : "as a main subject";
    const text = isOne ? "Only this subject" : capitalized(place);
    const href = narrowed({ q: "", in: given.in ? `(${given.in}) AND ${written}` : written });
    return html("li", {}, html("a", { class: "chip", href }, `${text} (${number(count)})`));
  }
  return html(
    "div",
    { class: "named", role: "note" },
    html("p", {}, "Includes everything under ", which, ", in every collection.", gain),
    hasChoice && html("ul", { class: "chips" }, found.slice(0, NAMESAKES).map(chip)),
  );
}

function nothing({ node, given }, { complete }) {
  if (!complete) return empty("Nothing found so far", "Search again when the others are back.");
  if (given.in || given.holder || given.from || given.to)
    return empty("Nothing matches", "Try it with fewer filters.");
  if (!given.q) {
    const advice = !node.isPortal && html("a", { href: link("import") }, "Import a catalogue");
    return empty("There are no objects yet", advice);
  }
  const asQuery = html("a", { href: link("query", { q: given.q }) }, "Ask it as a query");
  const isQuery = !node.isPortal && /\b(AND|OR|NOT)\b|\w@\w/.test(given.q);
  const advice = "Every word must occur. Try fewer words, or check their spelling. ";
  return empty("Nothing matches", advice, isQuery && asQuery);
}
