// A new mapping: the picked terms as a sentence, as a rule, and what it would add.

import { post } from "./api.js";
import { button, fill, form, html, textField } from "./dom.js";
import { editRule } from "./editing.js";
import { failure } from "./notices.js";
import { Region } from "./region.js";
import { counted, nameOf } from "./words.js";

class Picks {
  terms = [];

  constructor(isSingle, onChange) {
    this.isSingle = isSingle;
    this.onChange = onChange;
  }

  has(id) {
    return this.terms.some((term) => term.id === id);
  }

  toggle(term) {
    if (this.has(term.id)) this.terms = this.terms.filter(({ id }) => id !== term.id);
    else this.terms = this.isSingle ? [term] : [...this.terms, term];
    this.onChange();
  }
}

export class Composer {
  theirs = new Picks(false, () => this.#picked());
  ours = new Picks(true, () => this.#picked());
  #sentence = html("p", { class: "sentence" });
  #rule = textField({
    class: "written",
    "aria-label": "Rule",
    required: true,
    oninput: () => this.#typed(),
  });
  #joiner = "&";
  #isAdding = false;
  #alias;
  #outlook;
  #onPick;
  #onEdit;

  constructor({ alias, leaving, onPick, onEdit }) {
    this.#alias = alias;
    this.#onPick = onPick;
    this.#onEdit = onEdit;
    this.#outlook = new Region(leaving, { class: "outlook", "aria-live": "polite" });
    this.#rule.placeholder = `or write it: theirs@${alias} <= yours`;
    this.#say();
    this.element = html(
      "section",
      { class: "card composer", "aria-label": "New mapping" },
      this.#sentence,
      form(
        { class: "ask" },
        () => this.#add(),
        this.#rule,
        html("button", { class: "primary" }, "Add mapping"),
      ),
      this.#outlook.element,
    );
  }

  #picked() {
    const tail = this.theirs.terms
      .map((term) => `${term.written}@${this.#alias}`)
      .join(` ${this.#joiner} `);
    const head = this.ours.terms[0]?.written ?? "";
    this.#rule.value = tail || head ? `${tail} <= ${head}` : "";
    this.#say();
    this.#onPick();
    this.#outlook.load((signal) => tail && head && gain(tail, head, signal));
  }

  // What is typed takes over from what was picked, so the two cannot disagree.
  #typed() {
    this.theirs.terms = [];
    this.ours.terms = [];
    this.#say();
    this.#onPick();
    this.#outlook.load(() => null);
  }

  #say() {
    const chips = (picks, hint, between) =>
      picks.terms.length
        ? picks.terms.map((term, place) => [place > 0 && between(place), this.#chip(picks, term)])
        : html("span", { class: "chip bare" }, hint);
    fill(
      this.#sentence,
      html("span", {}, `Whatever ${this.#alias} has under`),
      chips(this.theirs, "tick their terms", (place) => this.#joinerChoice(place)),
      html("span", {}, "belongs under your"),
      chips(this.ours, "tick one term"),
    );
  }

  #chip(picks, term) {
    const attributes = { class: "chip removable", "aria-label": `Leave out ${nameOf(term)}` };
    return button(nameOf(term), () => picks.toggle(term), attributes);
  }

  #joinerChoice(place) {
    const option = (value, text) =>
      html("option", { value, selected: value === this.#joiner }, text);
    const onchange = (event) => {
      this.#joiner = event.target.value;
      this.#picked();
    };
    const attributes = {
      "aria-label": "How their terms combine",
      "data-key": `joiner ${place}`,
      onchange,
    };
    return html("select", attributes, option("&", "and also"), option("|", "or"));
  }

  async #add() {
    if (this.#isAdding) return;
    this.#isAdding = true;
    try {
      await editRule("add", this.#rule.value, this.#onEdit);
      this.#rule.value = "";
      this.#joiner = "&";
      this.#typed();
      this.#onEdit();
    } catch (error) {
      this.#outlook.load(() => failure(error));
    } finally {
      this.#isAdding = false;
    }
  }
}

async function gain(tail, head, signal) {
  const { count, complete } = await post(
    "query",
    { q: `(${tail}) AND NOT ${head}`, limit: 0 },
    signal,
  );
  if (!complete) return "A peer is not answering, so what this would add is not known.";
  return count
    ? `This would add ${counted(count, "object")}.`
    : "This would add no objects at present.";
}
