// Long lists are shown a page at a time, so their length does not slow the browser.

import { button, fill, form, html } from "./dom.js";
import { number } from "./words.js";

export function pager({ name, page, size, total, turn }) {
  const last = Math.max(1, Math.ceil(total / size));
  if (last === 1) return null;
  const step = (text, target) =>
    target < 1 || target > last
      ? button(text, () => {}, { "data-key": `${name} ${text}`, "aria-disabled": "true" })
      : button(text, () => turn(target), { "data-key": `${name} ${text}` });
  const field = html("input", {
    type: "number",
    min: 1,
    max: last,
    value: page,
    required: true,
    "data-key": `${name} page`,
  });
  return html(
    "nav",
    { class: "pager", "aria-label": `Pages of ${name}` },
    step("Previous", page - 1),
    form(
      {},
      () => turn(field.valueAsNumber),
      html("label", {}, "Page", field, `of ${number(last)}`),
    ),
    step("Next", page + 1),
  );
}

// Fetches a page. If the list has shrunk so that there is none, it fetches the last.
export async function fetchPage(page, size, fetch, totalOf = (found) => found.total) {
  const found = await fetch({ offset: (page - 1) * size, limit: size });
  const last = Math.max(1, Math.ceil(totalOf(found) / size));
  return page > last ? fetchPage(last, size, fetch, totalOf) : { ...found, page };
}

// For a list that the browser already has in full.
export function pagedList(name, items, size, render, { page = 1, onTurn = () => {} } = {}) {
  const element = html("div", {});
  function turn(wanted) {
    const page = Math.min(wanted, Math.max(1, Math.ceil(items.length / size)));
    const shown = render(items.slice((page - 1) * size, page * size));
    fill(element, shown, pager({ name, page, size, total: items.length, turn }));
    onTurn(page);
  }
  turn(page);
  return element;
}
