// The query view: the query field, and under it a welcome, the results or what went wrong.

import { get } from "./api.js";
import { QueryField } from "./completion.js";
import { form, html } from "./dom.js";
import { command, empty, failure } from "./notices.js";
import { go, link, pageNumber } from "./places.js";
import { Region } from "./region.js";
import { results } from "./query-results.js";
import { quote, replaceTerm, tokens } from "./syntax.js";
import { counted, nameOf } from "./words.js";

const TOPMOST = 18;

export function queryView({ node, leaving, entitle }) {
  const field = new QueryField(node, { "aria-label": "Query", placeholder: "Start typing a term" });
  const outcome = new Region(leaving);

  function submit() {
    go(link("query", { q: field.input.value.trim() }));
  }

  function focusOnSlash(event) {
    if (event.key !== "/" || event.target.matches("input, select")) return;
    event.preventDefault();
    field.input.focus();
    field.input.select();
  }

  function show({ q = "", page }) {
    const answer = (fresh) =>
      outcome.load(
        (signal) =>
          results({ q, page: pageNumber(page), fresh, signal, refresh: () => answer(true) }),
        (error, retry) => misreading(q, error, retry),
      );
    entitle(q || "Query");
    field.set(q);
    if (q) return answer(false);
    field.input.focus();
    return outcome.load((signal) => welcome(node, signal));
  }

  addEventListener("keydown", focusOnSlash, { signal: leaving });
  const element = html(
    "div",
    { class: "narrow" },
    html("h1", {}, "Query by terms"),
    form(
      { class: "ask large", role: "search" },
      submit,
      field.element,
      html("button", { class: "primary" }, "Ask"),
    ),
    outcome.element,
  );
  return { element, show };
}

async function welcome(node, signal) {
  const { terms, total } = await get("terms", { limit: TOPMOST }, signal);
  if (!total) {
    const advice = ["Load a taxonomy and a catalogue with ", command("import FILE"), "."];
    return empty("This node has no terms yet", advice);
  }
  const chip = (term) =>
    html(
      "li",
      {},
      html("a", { class: "chip", href: link("query", { q: term.written }) }, nameOf(term)),
    );
  const holdings = `${counted(node.objects, "object")} and ${counted(node.terms, "term")}`;
  const reach = "Ask in your own words; mappings bring in what other collections hold.";
  return [
    html("p", { class: "lead" }, `${node.name} has ${holdings}. ${reach}`),
    html("h2", {}, "Start from a broad term"),
    html("ul", { class: "chips" }, terms.map(chip)),
    html("h2", {}, "Combine terms"),
    syntaxGuide(node.peers.find((peer) => peer.alias)?.alias ?? "peer"),
  ];
}

function syntaxGuide(alias) {
  const rows = [
    ["a AND b", "Objects under both terms"],
    ["a OR b", "Objects under either"],
    ["a AND NOT b", "Under the first, but not the second"],
    ['"two words"', "A name with spaces"],
    [`a@${alias}`, "A term of another collection"],
  ];
  const row = ([written, meaning]) => [
    html("dt", {}, html("code", {}, written)),
    html("dd", {}, meaning),
  ];
  return html("dl", { class: "facts" }, rows.map(row));
}

// The node's complaint, with links to the queries that may have been meant.
function misreading(q, error, retry) {
  const [, unknown, close] =
    error.message.match(/^unknown term (.+?)(?:; did you mean (.+)\?)?$/) ?? [];
  if (!unknown) {
    const isPhrase = error.message.includes("a name with spaces") && !/["@]/.test(q);
    const meant = isPhrase && !tokens(q).some((token) => token.isOperator) ? [quote(q)] : [];
    return withProposals(failure(error, retry), meant);
  }
  const notice = failure(Object.assign(error, { message: `unknown term ${unknown}` }));
  const spellings = close?.match(/"(?:[^"\\]|\\.)*"|[^\s,]\S*?(?=, |$)/g) ?? [];
  const meant = spellings.map((spelling) => replaceTerm(q, unknown, spelling));
  if (!meant.length)
    notice.append(html("p", {}, "Type part of a name to see the terms that exist."));
  return withProposals(
    notice,
    meant.filter((query) => query !== q),
  );
}

function withProposals(notice, queries) {
  const chip = (q) => html("li", {}, html("a", { class: "chip", href: link("query", { q }) }, q));
  if (queries.length) {
    notice.append(
      html("p", {}, "Did you mean:"),
      html("ul", { class: "chips" }, queries.map(chip)),
    );
  }
  return notice;
}
