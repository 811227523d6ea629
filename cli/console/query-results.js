// One page of a query's answer, and how far the answer can be trusted.

import { download, post } from "./api.js";
import { actionButton, button, html } from "./dom.js";
import { announce, empty, missingPeers, notice, saveFile, warnings } from "./notices.js";
import { fetchPage, pagedList, pager } from "./pager.js";
import { go, link } from "./places.js";
import { counted, duration, number } from "./words.js";

const PAGE = 25;
const UNCONFIRMED_PAGE = 10;
const LABELS = 3;

export async function results({ q, page, fresh, signal, refresh }) {
  const ask = (range) => post("query", { q, fresh, details: true, ...range }, signal);
  const answer = await fetchPage(page, PAGE, ask, (found) => found.count);
  const heading = counted(answer.count, "object");
  const retry = button("Ask again", refresh, { "data-key": "refresh" });
  const save = () => saveFile(q, () => download("query", { q }));

  function turn(wanted) {
    go(link("query", { q, page: wanted }));
    scrollTo(0, 0);
  }

  announce(answer.complete ? heading : `${heading}; the answer is incomplete`);
  return [
    missingPeers(answer.missing, "What is listed does match, but there may be more.", retry),
    warnings(answer.warnings),
    unconfirmed(q, answer.unconfirmed),
    html(
      "div",
      { class: "summary" },
      html("div", {}, html("h2", {}, heading), provenance(answer, refresh)),
      answer.count > 0 && actionButton("Download CSV", save),
    ),
    glossary(q, answer.labels),
    answer.count
      ? html(
          "ol",
          { class: "rows results" },
          answer.objects.map((id) => row(q, id, answer.details[id])),
        )
      : nothing(answer),
    pager({ name: "results", page: answer.page, size: PAGE, total: answer.count, turn }),
  ];
}

function provenance({ complete, stats }, refresh) {
  const isCached = stats.cache_age_s > 0;
  return html(
    "p",
    { class: "provenance" },
    html(
      "span",
      { class: `state ${complete ? "connected" : "partial"}` },
      complete ? "Complete" : "Incomplete",
    ),
    html(
      "span",
      {},
      isCached
        ? `From the cache, up to ${duration(stats.cache_age_s)} old`
        : complete && "Up to date",
    ),
    isCached && complete && button("Refresh", refresh, { class: "quiet", "data-key": "refresh" }),
  );
}

// Spells out the ids in a query.
function glossary(q, labels) {
  const entries = Object.entries(labels).filter(
    ([id, label]) => q.includes(id) && !q.includes(label),
  );
  const entry = ([id, label]) => html("li", {}, html("code", {}, id), ` ${label}`);
  return entries.length > 0 && html("ul", { class: "glossary" }, entries.map(entry));
}

function row(q, id, { title, labels } = { title: "", labels: [] }) {
  const hidden = labels.length - LABELS;
  return html(
    "li",
    {},
    html(
      "div",
      {},
      html(
        "a",
        { href: link("object", { id, q }), "data-key": `object ${id}`, dir: "auto" },
        title || id,
      ),
      title && html("small", {}, id),
    ),
    html(
      "ul",
      { class: "chips", "aria-label": "Terms" },
      labels.slice(0, LABELS).map((label) => html("li", { class: "chip" }, label)),
      hidden > 0 && html("li", { class: "chip bare" }, `+${number(hidden)}`),
    ),
  );
}

function unconfirmed(q, ids) {
  if (!ids.length) return null;
  const item = (id) => html("li", {}, html("a", { href: link("object", { id, q }) }, id));
  return notice(
    "warning",
    `${counted(ids.length, "object")} unconfirmed`,
    html("p", {}, "A missing peer might rule these out, so they are not counted or downloaded."),
    html(
      "details",
      {},
      html("summary", {}, "Show them"),
      pagedList("unconfirmed objects", ids, UNCONFIRMED_PAGE, (some) =>
        html("ul", {}, some.map(item)),
      ),
    ),
  );
}

function nothing({ complete }) {
  if (!complete)
    return empty("Nothing is confirmed so far", "Ask again when the missing peers are back.");
  const mappings = html("a", { href: link("mappings") }, "map another collection's terms");
  return empty("Nothing matches", "Try a broader term, or ", mappings, " onto yours.");
}
