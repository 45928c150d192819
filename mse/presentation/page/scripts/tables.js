// The tables. Each cell that follows the choice says what it shows, and is written afresh from it.

const withError = ({estimate, se}, statistic) => ({
  text: shown(estimate, statistic),
  small: [estimate === undefined || Number.isNaN(estimate) ? "" : shownError(se, statistic)],
  numbers: {"": estimate, "standard error": se},
});

const mostlyFailed = (choice, procedure) => failedShare(choice, procedure) > MOSTLY;

const CELLS = {
  estimate: (choice, procedure, statistic) => withError(summaryOf(choice, procedure, statistic.name), statistic),
  objectives(choice, procedure) {
    const misses = missesOf(choice, procedure);
    if (!misses) return {text: NOT_KNOWN};
    const close = study.objectives.map(name => isClose(name, summaryOf(choice, procedure, name)));
    const deciding = close.filter((_, place) => !misses.length || misses.includes(study.objectives[place]));
    const isInDoubt = misses.length ? deciding.every(Boolean) : deciding.some(Boolean);
    const doubt = isInDoubt ? `, ${misses.length > 1 ? "each " : ""}within error` : deciding.includes(undefined) ? `, error ${NOT_KNOWN}` : "";
    const failure = mostlyFailed(choice, procedure) ? ", but most of its decisions failed" : "";
    return {text: (misses.length ? `misses ${misses.map(titleOf).join("; ")}` : "met") + doubt + failure};
  },
  outdone: (choice, procedure) => ({text: outdoneBy(choice, procedure)?.map(nameOf).join("; ") ?? NOT_KNOWN}),
  verdict(choice, procedure, {name}) {
    const summary = summaryOf(choice, procedure, name), close = isClose(name, summary);
    if (summary.estimate === undefined) return {text: NOT_KNOWN};
    const doubt = close ? ", within error" : close === undefined ? `, error ${NOT_KNOWN}` : "";
    return {text: (meets(name, summary.estimate) ? "met" : "missed") + doubt};
  },
  worstModel(choice, procedure, {name}) {
    const {model, differs} = worstModel(choice, procedure, name);
    return {text: differs ? model : ""};
  },
  worstValue(choice, procedure, statistic) {
    const {value} = worstModel(choice, procedure, statistic.name);
    return {text: shown(value, statistic), numbers: {"": value}};
  },
  inTrial(choice, procedure, statistic, {trial}) {
    const found = inTrial(choice, +trial, procedure, statistic.name), cell = withError(found, statistic);
    const {change, change_se} = found, effect = effectOf(found);
    const size = () => `${change > 0 ? "+" : ""}${shown(change, statistic)} ${shownError(change_se, statistic)}`.trim();
    const said = effect === "none" ? "no change" : effect === "" || change === undefined ? "" : `change ${size()}`;
    return {
      text: cell.text,
      small: [...cell.small, said, effect === "higher" || effect === "lower" ? `clearly ${effect}` : ""],
      numbers: {...cell.numbers, change, "standard error of the change": change_se},
    };
  },
  trialVerdict(choice, procedure, _, {trial}) {
    const found = trialVerdict(choice, +trial, procedure);
    return {text: found ? found.verdict + (found.names.length ? `: ${found.names.map(titleOf).join("; ")}` : "") : NOT_KNOWN};
  },
  holds(choice, _, {name}) {
    const orders = contestOf(choice, name)?.orders, count = kind => orders.filter(({verdict}) => verdict === kind).length;
    if (!orders) return {text: NOT_KNOWN};
    return {text: [HOLDS, TOO_CLOSE, CHANGES].filter(count).map(kind => `${kind} in ${count(kind)}`).join("; ") || "nothing to compare"};
  },
  reversals(choice, _, {name}) {
    const places = contestOf(choice, name)?.orders.filter(({verdict}) => verdict === CHANGES)
      .map(({where, reversals}) => `${inQuotes(where)} (${shortened(reversals.join("; "), 150)})`);
    return {text: !places ? NOT_KNOWN : places.length ? listed(places, MOST_PLACES) : ""};
  },
  regret(choice, procedure, statistic, {among}) {
    const contest = contestOf(choice, statistic.name), found = contest?.regrets(procedure, among === "trials");
    if (!found) return {text: contest ? "not compared" : NOT_KNOWN, numbers: {"": contest && NaN, "standard error": NaN, where: ""}};
    const {regret, se, where} = found, small = regret ? [shownError(se, statistic), `in ${where}`] : [];
    return {text: shown(regret, statistic), small, numbers: {"": regret, "standard error": se, where: regret ? where : ""}};
  },
  constantTac(choice, procedure) {
    const tac = constantTac(choice, procedure);
    return {text: tac >= 0 ? fixed(tac, 0) : "", numbers: {"": tac}};
  },
  chance(choice, procedure, _, {column, stock, year}) {
    const chance = kobeChance(choice, column, stock, procedure, +year);
    return {text: chance === undefined ? NOT_KNOWN : percent(chance, 0), numbers: {"": chance}, shade: 0.6 * chance};
  },
  estimator(choice, procedure, _, {row, quantity}) {
    const found = spreadIn(choice, study.estimators[row][quantity], [0.1, 0.5, 0.9], 0, 0);
    if (!found) return {text: NOT_KNOWN};
    const [low, median, high] = found, numbers = {"": median, "10%": low, "90%": high};
    return median >= 0 ? {text: fixed(median, 2), small: [`${fixed(low, 2)} to ${fixed(high, 2)}`], numbers} : {text: "none", numbers};
  },
};

const blue = depth => `rgba(86, 180, 233, ${depth || 0})`;
const cellNumbers = new WeakMap();

function fillCell(choice, cell) {
  const statistic = study.statistics.get(cell.dataset.statistic), procedure = +cell.parentNode.dataset.procedure;
  const {text, small = [], numbers, shade} = CELLS[cell.dataset.shows](choice, procedure, statistic, cell.dataset);
  cell.replaceChildren(make("span", text), ...small.filter(Boolean).map(line => make("small", line)));
  cellNumbers.set(cell, numbers);
  if (shade !== undefined) cell.style.background = blue(shade);
}

// Within each column, a cell is darker the better it is.
function shadeColumns(table) {
  const rows = all("tbody tr:not([hidden])", table);
  for (const column of range(rows[0].cells.length).slice(1)) {
    const cells = rows.map(row => row.cells[column]), statistic = study.statistics.get(cells[0].dataset.statistic);
    if (!statistic) continue;
    const merits = cells.map(cell => signOf(statistic.name) * cellNumbers.get(cell)[""]);
    const known = merits.filter(Number.isFinite), low = Math.min(...known), high = Math.max(...known);
    const varies = statistic.better && unique(cells.map(cell => cell.firstChild.textContent)).length > 1;
    cells.forEach((cell, place) => cell.style.background = blue(varies && 0.45 * (merits[place] - low) / (high - low)));
  }
}

// The chosen procedures, in the order of every table. Those with no value come last.
function sorted(choice) {
  if (!choice.sort) return choice.procedures;
  const key = procedure => (choice.order ? 1 : -1) * estimateOf(choice, procedure, choice.sort);
  return [...choice.procedures].sort((a, b) => Number.isNaN(key(a)) - Number.isNaN(key(b)) || key(a) - key(b) || 0);
}

function fillTables(choice) {
  const order = sorted(choice), placeOf = row => order.indexOf(+row.dataset.procedure);
  for (const body of unique(all("tr[data-procedure]").map(row => row.parentNode))) {
    body.append(...[...body.rows].sort((a, b) => placeOf(a) - placeOf(b)));
    for (const row of body.rows) row.hidden = placeOf(row) < 0;
  }
  for (const row of all("tr[data-model]")) row.hidden = !choice.weights[row.dataset.model];
  for (const cell of all("tr:not([hidden]) > td[data-shows]")) fillCell(choice, cell);
  all("table.shaded").forEach(shadeColumns);
  for (const heading of all("th[data-sorts]"))
    heading.ariaSort = choice.sort && heading.dataset.sorts === choice.sort ? choice.order || "descending" : null;
}
