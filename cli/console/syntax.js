// As much of the query language as completion and links need. The node does the parsing.

const BARE = String.raw`[^\s()&|!"<>@#][^\s()&|!"<>@]*`;
const QUOTED = String.raw`"(?:[^"\\]|\\.)*"`;
const TOKEN = new RegExp(`(?:${QUOTED}|<[^<>\\s]*>|${BARE})(?:@[^\\s()&|!]*)?|[()&|!]|".*`, "gs");
const OPERATOR = /^(and|or|not|[()&|!])$/i;

export function quote(name) {
  if (/^[A-Za-z][\w+.-]*:\/\/[^\s<>"]*$/.test(name)) return `<${name}>`;
  if (new RegExp(`^${BARE}$`).test(name) && !OPERATOR.test(name)) return name;
  return `"${name.replace(/[\\"]/g, "\\$&")}"`;
}

export function tokens(text) {
  return Array.from(text.matchAll(TOKEN), ({ 0: written, index: start }) => ({
    written,
    start,
    end: start + written.length,
    isOperator: OPERATOR.test(written),
  }));
}

export function replaceTerm(text, written, replacement) {
  return text.replace(TOKEN, (token) => (token === written ? replacement : token));
}

// The words between the operators on either side of the caret: a term that is being typed.
// Returns their extent, the words to look up, and the alias after an @, if any.
export function phraseAt(text, caret) {
  let run = [];
  for (const token of tokens(text)) {
    // "or" under the caret may be the start of "orchid", unless it follows a term.
    const isUnfinished = token.end === caret && !run.length && /^\w/.test(token.written);
    if (!token.isOperator || isUnfinished) run.push(token);
    else if (token.start >= caret) break;
    else run = [];
  }
  if (!run.length || caret <= run[0].start) return null;
  const [start, end] = [run[0].start, run.at(-1).end];
  const [, name, alias] = text.slice(start, end).match(/^(.*?)(?:@([^\s"@<>]*))?$/s);
  const words = name.replace(/^["<]|[">]$/g, "").trim();
  return words && caret <= end + 1 ? { start, end, words, alias } : null;
}
