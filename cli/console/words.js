// Numbers, durations and names as people read them.

const NUMBER = new Intl.NumberFormat("en");
const UNITS = [
  ["day", 86400],
  ["hour", 3600],
  ["minute", 60],
];

export function number(value) {
  return NUMBER.format(value);
}

export function counted(count, noun, plural = `${noun}s`) {
  return `${number(count)} ${count === 1 ? noun : plural}`;
}

export function duration(seconds) {
  const [unit, length] = UNITS.find(([, length]) => seconds >= 2 * length) ?? ["second", 1];
  return counted(Math.max(1, Math.round(seconds / length)), unit);
}

export function listed(names) {
  return new Intl.ListFormat("en-GB").format(names);
}

export function capitalized(text) {
  return text.charAt(0).toUpperCase() + text.slice(1);
}

export function nameOf(term) {
  return term.label || term.id;
}

// Either end may be left open.
export function period(first, last) {
  const year = (value) => (value < 0 ? `${-value} BCE` : String(value));
  const isOpen = (value) => value === undefined || value === "";
  if (isOpen(first)) return `Until ${year(last)}`;
  if (isOpen(last)) return `From ${year(first)}`;
  return year(first) === year(last) ? year(first) : `${year(first)}–${year(last)}`;
}
