// Importing a file: it is sent to the node, shown as it is understood, and taken in on a press.

import { post } from "./api.js";
import { actionButton, fill, form, html, textField } from "./dom.js";
import { announce, command, failure, notice } from "./notices.js";
import { link } from "./places.js";
import { Region } from "./region.js";
import { capitalized, counted, listed, number, period } from "./words.js";

const PIECE_BYTES = 3 * 1024 * 1024;
const UNUSED_SHOWN = 60;
const COLUMNS = {
  object_column: ["Id", "object"],
  title_column: ["Title", "title"],
  creator_column: ["Creator", "creator"],
  date_column: ["Date", "date"],
  term_columns: ["Subjects", "term"],
  link_column: ["Link", "link"],
  image_column: ["Picture", "image"],
};
// The node's advice names flags, so these go by them.
const OTHER_CHOICES = {
  separator: "Between subjects",
  path_separator: "Between a subject’s levels",
  delimiter: "Between columns",
  object_prefix: "Put before each id",
  format: "Format",
  encoding: "Encoding",
  sheet: "Sheet",
  records: "Path of the records in JSON",
};
const HEADERS = { "": "Detect", true: "Headings", false: "A record" };

export function importView({ leaving, entitle }) {
  const chooser = html("input", { type: "file", onchange: choose });
  const outcome = new Region(leaving);
  const choices = new Choices(preview);
  let upload = null;

  function choose() {
    const [file] = chooser.files;
    upload = null;
    choices.reset();
    outcome.load(async (signal) => {
      if (!file) return null;
      upload = await send(file, signal);
      choices.element.hidden = false;
      return understood(signal);
    });
  }

  function preview() {
    outcome.load(understood, (error) => failure(error));
  }

  async function understood(signal) {
    const asked = { upload, choices: choices.chosen() };
    const { files, replaces } = await post("import", { ...asked, dry_run: true }, signal);
    choices.suggest(files[0]);
    announce(`${files[0].path} would bring ${amounts(files[0])}`);
    const take = () => outcome.load((taking) => imported(asked, taking));
    const note = replaces ? "It replaces the earlier file of this name." : "Nothing is changed yet.";
    const action = actionButton("Import", take, { class: "primary" });
    return html(
      "section",
      { class: "card", "aria-label": "Preview" },
      files.map(report),
      html("p", { class: "import-action" }, action, html("small", {}, note)),
    );
  }

  async function imported(asked, signal) {
    const [file] = (await post("import", asked, signal)).files;
    chooser.value = "";
    choices.reset();
    announce(`Imported ${file.path}`);
    const next = html("a", { href: link("search") }, "Search the collections");
    const taken = html("p", {}, `${capitalized(amounts(file))}. `, next);
    const undoing = html("p", {}, "To undo it, use ", command("imports remove"), " with its name.");
    return notice("good", `Imported ${file.path}`, taken, undoing);
  }

  const kinds = "A spreadsheet, CSV, JSON, MARC, SKOS, OBO or SSSOM file, or an archive of them.";
  const element = html(
    "div",
    { class: "narrow stack" },
    html(
      "div",
      {},
      html("h1", {}, "Import a file"),
      html("p", { class: "lead" }, kinds),
      html("label", { class: "file-chooser" }, "File", chooser),
    ),
    outcome.element,
    choices.element,
  );
  return { element, show: () => entitle("Import") };
}

async function send(file, signal) {
  let sent = { upload: "", size: 0 };
  do {
    const data = await base64(file.slice(sent.size, sent.size + PIECE_BYTES));
    const piece = { name: file.name, upload: sent.upload, offset: sent.size, data };
    sent = await post("upload", piece, signal);
  } while (sent.size < file.size);
  return sent.upload;
}

function base64(blob) {
  return new Promise((resolve, reject) => {
    const reader = new FileReader();
    reader.onload = () => resolve(reader.result.split(";base64,")[1] ?? "");
    reader.onerror = () => reject(reader.error);
    reader.readAsDataURL(blob);
  });
}

// The flags of `taxonet import`. An empty field shows what was detected.
class Choices {
  #headings = html("datalist", { id: "headings" });
  #fields = {};

  constructor(onChange) {
    const labelled = (name, text, attributes = {}) =>
      html("label", {}, text, (this.#fields[name] = textField(attributes)));
    const columns = Object.entries(COLUMNS).map(([name, [text]]) =>
      labelled(name, text, { list: "headings" }),
    );
    const flagged = (name, text) => [text, html("code", {}, `--${name.replace("_", "-")}`)];
    const others = Object.entries(OTHER_CHOICES).map(([name, text]) =>
      labelled(name, flagged(name, text)),
    );
    const option = ([value, text]) => html("option", { value: value || true }, text);
    this.#fields.header = html("select", {}, Object.entries(HEADERS).map(option));
    others.push(html("label", {}, flagged("header", "The first row is"), this.#fields.header));
    const advice = "Name a column by its heading, or write “none”. Put commas between several.";
    this.element = form(
      { class: "card", hidden: true, "aria-label": "How to read it" },
      onChange,
      html("h2", {}, "Read it another way"),
      html("small", {}, advice),
      html("div", { class: "choices" }, columns),
      html("details", {}, html("summary", {}, "More"), html("div", { class: "choices" }, others)),
      this.#headings,
      html("button", {}, "Preview again"),
    );
  }

  reset() {
    this.element.reset();
    this.element.hidden = true;
    this.suggest({ columns: {}, unused: [], format: "" });
  }

  chosen() {
    const filled = Object.entries(this.#fields).filter(([, field]) => field.value);
    const chosen = Object.fromEntries(filled.map(([name, field]) => [name, field.value]));
    const headings = [...this.#headings.options].map((option) => option.value);
    const { term_columns: subjects, header } = chosen;
    if (header) chosen.header = header === "true";
    if (subjects) {
      chosen.term_columns = headings.includes(subjects) ? [subjects] : subjects.split(/,\s*/);
    }
    return chosen;
  }

  suggest({ columns, unused, format }) {
    const headings = new Set([...Object.values(columns).flat(), ...unused]);
    fill(this.#headings, [...headings].map((value) => html("option", { value })));
    this.#fields.format.placeholder = format;
    for (const [name, [, role]] of Object.entries(COLUMNS)) {
      this.#fields[name].placeholder = columns[role]?.join(", ") ?? "";
    }
  }
}

function amounts(file) {
  const counts = { record: file.records, term: file.terms, rule: file.rules, tag: file.tags };
  const some = Object.entries(counts).filter(([, count]) => count);
  return listed(some.map(([noun, count]) => counted(count, noun))) || "nothing";
}

function report(file) {
  const more = file.unused.length - UNUSED_SHOWN;
  const unused = file.unused.slice(0, UNUSED_SHOWN).join(", ");
  const item = (text) => html("li", {}, text);
  return [
    html("h2", {}, file.path),
    html("p", {}, `Read as ${file.format}: ${amounts(file)}.`),
    findings("Warnings", file.warnings, file.unit),
    file.sample_record && [html("h3", {}, "One of its records"), sample(file)],
    file.samples.length > 0 && [html("h3", {}, "Some of its rules"), html("ul", {}, file.samples.map(item))],
    unused && [
      html("h3", {}, "Not used"),
      html("p", { class: "unused" }, unused, more > 0 && ` and ${number(more)} more`),
    ],
    findings("Skipped", file.skipped, file.unit),
    findings("Joined or split", file.notes, file.unit),
  ];
}

function sample({ sample_record: record, columns }) {
  const years = record.first_year !== null && period(record.first_year, record.last_year);
  const values = {
    ...record,
    object: record.id,
    term: record.terms.join(" · "),
    date: years && years !== record.date ? `${record.date} (read as ${years})` : record.date,
  };
  const row = ([text, role]) =>
    values[role] && [
      html("dt", {}, text),
      html(
        "dd",
        {},
        html("bdi", {}, values[role]),
        columns[role] && html("small", {}, ` from ${listed(columns[role])}`),
      ),
    ];
  return html("dl", { class: "facts" }, Object.values(COLUMNS).map(row));
}

function findings(heading, found, unit) {
  const example = ({ line, text }) =>
    text && html("small", {}, line > 0 && `${capitalized(unit)} ${number(line)}: `, text);
  const item = ({ reason, count, examples }) =>
    html("li", {}, `${capitalized(reason)} (${number(count)})`, examples.map(example));
  const list = html("ul", { class: "import-findings" }, found.map(item));
  return found.length > 0 && [html("h3", {}, heading), list];
}
