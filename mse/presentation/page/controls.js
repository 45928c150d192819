"use strict";
// The reader's choice of procedures and operating models, and sorting. No text becomes markup.
const data = JSON.parse(document.getElementById("data").textContent);
const all = (selector, root = document) => [...root.querySelectorAll(selector)];
const isTicked = (name, value) =>
  document.querySelector(`input[name="${name}"][value="${value}"]`).checked;

function weightedMean({means, counted}, weights) {
  let sum = 0, mass = 0;
  weights.forEach((weight, model) => {
    sum += weight * counted[model] * (means[model] ?? 0);
    mass += weight * counted[model];
  });
  return sum / mass;
}

// The mean, over the chances, of the least value that has that share of the weight at or below it.
function weightedQuantile({values, counted, chances}, weights) {
  const pairs = values
    .map(row => row.filter(value => value !== null))
    .flatMap((row, model) => row.map(value => [value, weights[model] * counted[model] / row.length]))
    .filter(([, weight]) => weight > 0)
    .sort((a, b) => a[0] - b[0]);
  const total = pairs.reduce((sum, pair) => sum + pair[1], 0);
  const at = share => {
    let below = 0;
    return pairs.find(pair => (below += pair[1]) / total >= share - 1e-12)?.[0] ?? NaN;
  };
  return chances.reduce((sum, share) => sum + at(share), 0) / chances.length;
}

// Undefined for a statistic across replicates that the page cannot work out for several models.
function estimate(byModel, weights) {
  const {yearly, alone, counted} = byModel;
  if (alone) return weights.filter(Boolean).length > 1 ? undefined : alone[weights.findIndex(Boolean)] ?? NaN;
  if (!yearly) return byModel.values ? weightedQuantile(byModel, weights) : weightedMean(byModel, weights);
  const chance = year => weightedMean({means: yearly.map(row => row[year]), counted}, weights);
  return Math.max(...yearly[0].map((_, year) => chance(year)));
}

function shown(value, unit) {
  if (value === undefined) return "choose one model or all";
  if (Number.isNaN(value)) return "none";
  if (unit === "share") return `${(100 * value).toFixed(1)}%`;
  if (unit === "ratio" && Math.abs(value) < 100) return value.toFixed(2);
  return Math.abs(value) >= 100 ? Math.round(value).toLocaleString("en") : `${+value.toPrecision(3)}`;
}

function shade(cells, better) {
  const values = cells.map(cell => +cell.dataset.value).filter(Number.isFinite);
  const low = Math.min(...values), high = Math.max(...values);
  const varies = better && new Set(cells.map(cell => cell.firstChild.textContent)).size > 1;
  for (const cell of cells) {
    const merit = better === "higher" ? cell.dataset.value - low : high - cell.dataset.value;
    cell.style.background = `rgba(86, 180, 233, ${(varies && 0.45 * merit / (high - low)) || 0})`;
  }
}

const cells = all("td[data-statistic]");
const written = new Map(cells.map(cell => [cell, [cell.dataset.value, cell.firstChild.textContent]]));

function update() {
  for (const row of all("tr[data-procedure]")) row.hidden = !isTicked("procedure", row.dataset.procedure);
  const weights = data.weights.map((weight, model) =>
    data.levels.every((levels, factor) => isTicked(`factor-${factor}`, levels[model])) ? weight : 0);
  const count = weights.filter(Boolean).length, isAll = count === weights.length;
  for (const cell of cells) {
    const statistic = data.statistics[cell.dataset.statistic];
    let [value, text] = written.get(cell);
    if (!isAll) {
      const byModel = data.procedures[cell.parentNode.dataset.procedure][cell.dataset.statistic];
      value = estimate(byModel, weights);
      text = shown(value, statistic.unit);
    }
    cell.dataset.value = value;
    cell.firstChild.textContent = text;
    cell.lastChild.hidden = !isAll;
  }
  data.statistics.forEach((statistic, place) =>
    shade(all(`tr:not([hidden]) > td[data-statistic="${place}"]`), statistic.better));
  for (const note of all(".chosen")) {
    note.hidden = isAll;
    note.textContent = `These statistics are over ${count} of the ${weights.length} operating models. ` +
      "The summary, the verdicts and the figures are still over all of them.";
  }
}

function sort(heading) {
  const table = heading.closest("table"), column = heading.cellIndex;
  const sign = heading.getAttribute("aria-sort") === "descending" ? 1 : -1;
  const key = row => column ? +row.cells[column].dataset.value : -row.dataset.procedure;
  for (const other of all("th", table)) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  const order = (a, b) => Number.isNaN(key(a)) - Number.isNaN(key(b)) || sign * (key(a) - key(b)) || 0;
  table.tBodies[0].append(...all("tbody tr", table).sort(order));
}

for (const heading of all("table.shaded thead th")) {
  const button = document.createElement("button");
  button.append(...heading.childNodes);
  button.addEventListener("click", () => sort(heading));
  heading.append(button);
}
document.getElementById("controls").addEventListener("change", update);
for (const part of all(".scripted")) part.hidden = false;
update();
