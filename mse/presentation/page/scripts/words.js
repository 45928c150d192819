// Small helpers, and numbers and lists in the words of the terminal. No text becomes markup.

const byId = id => document.getElementById(id);
const all = (selector, root = document) => [...root.querySelectorAll(selector)];
const range = count => Array.from({length: count}, (_, place) => place);
const sum = values => values.reduce((total, value) => total + value, 0);
const unique = values => [...new Set(values)];

function make(tag, ...children) {
  const element = document.createElement(tag);
  element.append(...children);
  return element;
}

// Throughout, `undefined` is a figure that the page cannot work out, and NaN one that does not exist.
const NOT_KNOWN = "not worked out";

const numberFormats = new Map();
function formatted(value, options) {
  const key = JSON.stringify(options);
  if (!numberFormats.has(key))
    numberFormats.set(key, new Intl.NumberFormat("en", {roundingMode: "halfEven", signDisplay: "negative", ...options}));
  return numberFormats.get(key).format(value.toFixed(60));  // all its digits, so that it rounds as in Python
}
const fixed = (value, digits) => formatted(value, {minimumFractionDigits: digits, maximumFractionDigits: digits});
const significant = (value, digits) => formatted(value, {maximumSignificantDigits: digits});
const percent = (share, digits) => `${fixed(100 * share, digits)}%`;

function shown(value, {unit}) {
  if (value === undefined) return NOT_KNOWN;
  if (Number.isNaN(value)) return "none";
  if (unit === "share") return percent(value, 1).replaceAll(",", "");
  if (Math.abs(value) >= 100) return fixed(value, 0);
  return unit === "ratio" ? fixed(value, 2) : significant(value, 3);
}

function shownError(error, statistic) {
  if (error === undefined) return `error ${NOT_KNOWN}`;
  return Number.isNaN(error) ? "" : `± ${shown(error < 1e-4 ? 0 : error, statistic)}`;
}

function listed(names, most = 12) {
  if (names.length > most) names = [...names.slice(0, most - 2), `${names.length - most + 2} more`];
  return names.length === 1 ? names[0] : `${names.slice(0, -1).join(", ")} and ${names.at(-1)}`;
}

const shortened = (text, most) => [...text].length > most ? `${[...text].slice(0, most).join("")}…` : text;
const counted = (count, thing) => `${fixed(count, 0)} ${thing}${count === 1 ? "" : "s"}`;
const nameOf = procedure => study.procedures[procedure].name;
const inQuotes = name => name.includes(" ") ? `"${name}"` : name;
const quoted = procedure => inQuotes(nameOf(procedure));
const titleOf = name => study.statistics.get(name).title;
