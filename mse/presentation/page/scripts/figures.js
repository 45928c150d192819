// What each figure shows for a choice. See charts.js for the form of content.

const ZONES = {green: "#009E73", orange: "#E69F00", yellow: "#F0E442", red: "#D55E00"};
const TOO_LARGE = {missing: "This figure is not worked out for your choice, since the study is too large for the page to hold " +
  "the values that it needs. Show all the operating models to see it."};
const ALL_MODELS_ONLY = "was drawn for all the operating models together, so it is left out until they are all shown.";
const keyOf = choice => choice.procedures.map(procedure => study.procedures[procedure]);
const markerOf = (procedure, open = "") =>
  ({color: study.procedures[procedure].colour, symbol: study.procedures[procedure].symbol + open, size: 10});
const barsOf = (procedure, above, below = above) =>
  ({array: [above || 0], arrayminus: [below || 0], symmetric: false, color: study.procedures[procedure].colour, thickness: 1, width: 0});
const faded = (colour, alpha) => `rgba(${[1, 3, 5].map(at => parseInt(colour.slice(at, at + 2), 16))}, ${alpha})`;

function statisticAxis(name) {
  const {title, unit} = study.statistics.get(name);
  return {title, format: unit === "share" ? ".3~%" : undefined};
}
const objectiveLines = (axis, name) => study.objectives.includes(name) ? boundsOf(name).map(bound => dashed(axis, bound)) : [];
const notWorkedOut = names => names.length ? notHere(listed(names.map(titleOf))) : "";

// Quantiles of one year of a variable. Where only the whole study's were kept, they are of the same chances.
function spreadIn(choice, {values, whole, decimals}, chances, procedure, year) {
  if (!values) return choice.hasAllModels ? whole[procedure][year] : undefined;
  const [models, , years] = values.shape;
  return quantiles(partOf(values, procedure), models, choice.weights, chances, year, years).map(value => value / 10 ** decimals);
}

// Weighted means over the models, of whatever is kept for each, laid end to end.
function meansIn(choice, {byModel, whole}, procedure) {
  if (byModel) return weightedMeans(partOf(byModel, procedure), byModel.shape[0], choice.weights);
  return choice.hasAllModels ? whole[procedure] : undefined;
}

function tradeOffs(choice, {names}) {
  const x = choice.x || "mean_catch", ys = choice.y ? [choice.y] : names.filter(name => name !== x);
  const isKnown = name => estimateOf(choice, choice.procedures[0], name) !== undefined;
  const pointOf = (procedure, y) => {
    const [across, up] = [x, y].map(name => summaryOf(choice, procedure, name));
    const line = (name, {estimate, se}) =>
      `${titleOf(name)}: ${shown(estimate, study.statistics.get(name))} ${shownError(se, study.statistics.get(name))}`;
    return {x: [across.estimate], y: [up.estimate], mode: "markers", marker: markerOf(procedure), cliponaxis: false,
      error_x: barsOf(procedure, study.margin * across.se), error_y: barsOf(procedure, study.margin * up.se),
      said: [[nameOf(procedure), line(x, across), line(y, up)].join("\n")]};
  };
  const drawn = isKnown(x) ? ys.filter(isKnown) : [], used = unique([x, ...ys]);
  const axis = name => ({...statisticAxis(name),
    rangemode: choice.procedures.some(procedure => estimateOf(choice, procedure, name) < 0) ? "normal" : "nonnegative"});
  const panels = drawn.map(y => ({
    x: axis(x), y: axis(y), height: drawn.length > 1 ? 220 : 320,
    traces: choice.procedures.map(procedure => pointOf(procedure, y)), shapes: [...objectiveLines("x", x), ...objectiveLines("y", y)],
  }));
  const hasErrors = used.filter(isKnown).every(name => summaryOf(choice, choice.procedures[0], name).se !== undefined);
  const valueless = choice.procedures.filter(procedure => used.some(name => Number.isNaN(estimateOf(choice, procedure, name))));
  const missing = [
    notWorkedOut(used.filter(name => !isKnown(name))),
    hasErrors ? "" : "Some errors are not worked out for your choice, and have no bars.",
    valueless.length ? `There is no value to draw for ${listed(valueless.map(quoted))}.` : "",
  ];
  return {panels, legend: keyOf(choice), columns: 3, missing: missing.join(" ").trim()};
}

// The Kobe plot or the Majuro plot. A procedure far from the rest is drawn hollow, on the edge.
function status(choice, {x, y, usual, zones, year}) {
  const points = choice.procedures.map(procedure => [x, y].map(axis => spreadIn(choice, axis, [0.05, 0.5, 0.95], procedure, 0)));
  if (points.flat().includes(undefined)) return TOO_LARGE;
  const [right, top] = usual.map((least, axis) => {
    const medians = points.map(point => point[axis][1]).sort((a, b) => a - b);
    const reach = 1.6 * Math.max(least, Math.min(1.3 * medians[medians.length - 1 >> 1], axis ? 2.5 : Infinity));
    return Math.max(least, ...medians.filter(median => median <= reach).map(median => 1.15 * median));
  });
  const traces = points.map(([across, up], place) => {
    const procedure = choice.procedures[place], isOff = across[1] > right || up[1] > top;
    const line = ({title, decimals}, [low, median, high]) =>
      `${title}: ${fixed(median, decimals)} (90% from ${fixed(low, decimals)} to ${fixed(high, decimals)})`;
    const bars = ([low, median, high]) => isOff ? undefined : barsOf(procedure, high - median, median - low);
    return {x: [Math.min(across[1], right)], y: [Math.min(up[1], top)], mode: "markers", marker: markerOf(procedure, isOff ? "-open" : ""),
      error_x: bars(across), error_y: bars(up), cliponaxis: false, said: [[nameOf(procedure), line(x, across), line(y, up)].join("\n")]};
  });
  const shapes = zones.map(([colour, x0, x1, y0, y1]) =>
    ({type: "rect", x0, x1: x1 || right, y0, y1: y1 || top, fillcolor: faded(ZONES[colour], 0.2), line: {width: 0}, layer: "below"}));
  const panel = {title: `Status in ${year}`, x: {title: x.title, range: [0, right]}, y: {title: y.title, range: [0, top]}, height: 320, traces, shapes};
  return {panels: [panel], legend: keyOf(choice)};
}

function ribbon(name, {years, decimals}, bands, colour) {
  const at = place => bands.map(band => band[place]), text = value => Number.isNaN(value) ? "none" : fixed(value, decimals);
  const band = (low, high, alpha) => ({x: [...years, ...years.toReversed()], y: [...at(low), ...at(high).reverse()],
    mode: "none", fill: "toself", fillcolor: faded(colour, alpha)});
  const said = bands.map(([least, low, median, high, most], place) => `${name}, ${years[place]}\nmedian ${text(median)}\n` +
    `50% from ${text(low)} to ${text(high)}\n90% from ${text(least)} to ${text(most)}`);
  return [band(0, 4, 0.2), band(1, 3, 0.35), {x: years, y: at(2), mode: years.length > 1 ? "lines" : "markers", line: {color: colour, width: 2}, said}];
}

// Three replicates, from models in proportion to their weights.
function singles(choice, {values, singles: kept, decimals}, procedure) {
  if (!values) return kept[procedure];
  const [, replicates, years] = values.shape, total = sum(choice.weights);
  return range(3).map(place => {
    let below = 0;
    const model = choice.models.find(each => (below += choice.weights[each]) >= total * (place + 0.5) / 3);
    const start = (model * replicates + place % replicates) * years;
    return [...partOf(values, procedure).subarray(start, start + years)].map(value => value / 10 ** decimals);
  });
}

function series(choice, {future, past, isRatio}) {
  if (!choice.hasAllModels && !future.values) return TOO_LARGE;
  const hasPast = past && (choice.hasAllModels || past.values);
  const bandsOf = (part, procedure) => part.years.map((_, year) => spreadIn(choice, part, QUANTILES, procedure, year));
  const traces = choice.procedures.map(procedure => [
    ...ribbon(nameOf(procedure), future, bandsOf(future, procedure), study.procedures[procedure].colour),
    ...hasPast ? ribbon("The past", past, bandsOf(past, procedure), "#595959") : [],
    ...singles(choice, future, procedure).map(y => ({x: future.years, y, mode: "lines", line: {color: "#404040", width: 0.6}})),
  ]);
  const highest = traces.flat().reduce((most, trace) => Math.max(most, ...trace.y.filter(Number.isFinite)), isRatio ? 1.1 : 0);
  const panels = traces.map((drawn, place) => ({
    title: nameOf(choice.procedures[place]), x: {isYear: true}, y: {title: future.title, range: [0, 1.04 * highest || 1]},
    traces: drawn, shapes: isRatio ? [dashed("y", 1)] : [],
  }));
  return {panels, columns: panels.length < 10 ? 3 : 4, missing: past && !hasPast ? "The past is not worked out for your choice." : ""};
}

function zoneShares(choice, {shares, years, legend}) {
  if (!meansIn(choice, shares, 0)) return TOO_LARGE;
  const panels = choice.procedures.map(procedure => {
    const means = meansIn(choice, shares, procedure), zones = Object.keys(ZONES);
    const byZone = zones.map((_, zone) => years.map((_, year) => means[year * zones.length + zone] / shares.of));
    const said = years.map((year, at) =>
      [`${nameOf(procedure)}, ${year}`, ...zones.map((zone, place) => `${zone} ${percent(byZone[place][at], 1)}`)].join("\n"));
    const traces = zones.map((zone, place) => ({type: "bar", x: years, y: byZone[place], width: 1, marker: {color: ZONES[zone], line: {width: 0}},
      base: years.map((_, year) => sum(byZone.slice(0, place).map(share => share[year]))), said}));
    return {title: nameOf(procedure), x: {isYear: true}, y: {title: "Replicates", range: [0, 1], format: ".0%"}, height: 130, traces};
  });
  return {panels, columns: panels.length < 10 ? 3 : 4, legend: legend.map((name, place) => ({name, colour: Object.values(ZONES)[place]}))};
}

function boxPlots(choice, {names}) {
  const isKnown = name => spreadOf(choice, choice.procedures[0], name);
  const panels = names.filter(isKnown).map(name => ({
    x: statisticAxis(name), y: {names: choice.procedures.map(nameOf), range: [choice.procedures.length - 0.4, -0.6]}, height: 60,
    shapes: objectiveLines("x", name),
    traces: choice.procedures.flatMap((procedure, row) => {
      const spread = spreadOf(choice, procedure, name), {colour} = study.procedures[procedure];
      const [least, low, median, high, most] = spread.map(value => shown(value, study.statistics.get(name)));
      const stretch = (from, to, width) => ({x: [spread[from], spread[to]], y: [row, row], mode: "lines", line: {color: colour, width}});
      return [stretch(0, 4, 1), {...stretch(1, 3, 13), opacity: 0.6},
        {x: [spread[2]], y: [row], mode: "markers", marker: {symbol: "line-ns", size: 10, line: {color: "#000", width: 2}},
          said: [`${nameOf(procedure)}, ${titleOf(name)}\nmedian ${median}\n50% from ${low} to ${high}\n90% from ${least} to ${most}`]}];
    }),
  }));
  return {panels, columns: 2, missing: notWorkedOut(names.filter(name => !isKnown(name)))};
}

function byFactor(choice, {names}) {
  const factors = factorsOf(choice), unknown = new Set();
  if (!factors.length) return {missing: "Your choice leaves no factor with more than one level."};
  const panels = factors.flatMap(factor => names.flatMap(name => {
    const statistic = study.statistics.get(name), levels = unique(choice.models.map(model => factor.of[model]));
    const weights = levels.map(level => choice.weights.map((weight, model) => factor.of[model] === level ? weight : 0));
    const traces = choice.procedures.map(procedure => {
      const y = weights.map(some => estimateFromModels(procedure, statistic, some) ?? summaryUnder(some, procedure, name).estimate);
      if (y.includes(undefined)) unknown.add(name);
      const said = levels.map((level, at) => `${nameOf(procedure)}\n${factor.title}: ${factor.levels[level]}\n${statistic.title}: ${shown(y[at], statistic)}`);
      return {x: range(levels.length), y, said, mode: "lines+markers", line: {width: 1}, marker: {...markerOf(procedure), size: 7}};
    });
    const x = {title: factor.title, names: levels.map(level => factor.levels[level])};
    return unknown.has(name) ? [] : [{x, y: statisticAxis(name), traces, shapes: objectiveLines("y", name), height: 150}];
  }));
  return {panels, legend: keyOf(choice), columns: names.length, missing: notWorkedOut([...unknown])};
}

function heatMap(choice, {grids, names}) {
  const isKnown = name => estimateOf(choice, choice.procedures[0], name) !== undefined;
  const candidates = grids.flatMap(grid => grid.cells).filter(([, , procedure]) => choice.procedures.includes(procedure));
  const panels = grids.flatMap(({title, keys, xs, ys, cells}) => names.filter(isKnown).flatMap(name => {
    const kept = cells.filter(cell => candidates.includes(cell)), statistic = study.statistics.get(name);
    const merit = ([, , procedure]) => signOf(name) * estimateOf(choice, procedure, name);
    const merits = candidates.map(merit).filter(Number.isFinite), low = Math.min(...merits), span = Math.max(...merits) - low;
    const text = ([, , procedure]) => shown(estimateOf(choice, procedure, name), statistic);
    const misses = ([, , procedure]) => missesOf(choice, procedure)?.length > 0;
    const said = kept.map(cell => `${nameOf(cell[2])}\n${statistic.title}: ${text(cell)}` +
      (study.objectives.length ? `\nObjectives: ${CELLS.objectives(choice, cell[2]).text}` : ""));
    const bars = {type: "bar", x: kept.map(cell => cell[0]), base: kept.map(cell => cell[1] - 0.5), y: kept.map(() => 1), width: 1, said,
      text: kept.map(text), textposition: xs.length > 5 ? "none" : "inside", insidetextanchor: "middle", textangle: 0, textfont: {color: "#000"},
      marker: {color: kept.map(cell => faded("#56B4E9", 0.05 + 0.9 * ((merit(cell) - low) / span || 0))), line: {color: "#fff", width: 1},
        pattern: {shape: kept.map(cell => misses(cell) ? "/" : ""), fillmode: "overlay", fgcolor: "#999", solidity: 0.12}}};
    return kept.length ? [{title: `${title}: ${statistic.title}`, traces: [bars],
      x: {title: keys[0], names: xs, range: [-0.5, xs.length - 0.5]}, y: {title: keys[1], names: ys, range: [-0.5, ys.length - 0.5]}}] : [];
  }));
  return {panels, columns: 3, missing: candidates.length ? notWorkedOut(names.filter(name => !isKnown(name))) : "No candidate is shown."};
}

function uptake(choice, {means, tacs, fleets, widest}) {
  if (!meansIn(choice, means, 0)) return TOO_LARGE;
  const panels = choice.procedures.map(procedure => {
    const found = meansIn(choice, means, procedure);
    const [caught, quota, choke] = range(3).map(part => tacs.map((_, tac) =>
      fleets.map((_, fleet) => found[(part * tacs.length + tac) * fleets.length + fleet])));
    const set = range(tacs.length).filter(tac => quota[tac].some(Boolean) || choke[tac].some(Boolean)), step = 1 / (set.length + 0.6);
    const traces = set.flatMap((tac, place) => {
      const shares = caught[tac].map((tonnes, fleet) => quota[tac][fleet] ? tonnes / quota[tac][fleet] : NaN);
      const said = fleets.map((name, fleet) => `${nameOf(procedure)}, ${name}, TAC ${tacs[tac].name}\n` +
        `catch over quota: ${shown(shares[fleet], {unit: "share"})}\nstopped by it in ${percent(choke[tac][fleet], 1)} of years`);
      const x = shares.map(share => Math.min(share || 0, widest)), y = fleets.map((_, fleet) => fleet + (place - (set.length - 1) / 2) * step);
      const text = choke[tac].map(share => share >= 0.005 ? ` choke ${percent(share, 0)}` : "");
      return [{type: "bar", orientation: "h", x, y, width: 0.9 * step, said, marker: {color: tacs[tac].colour}},
        {x: x.map(share => Math.max(share, 1)), y, text, mode: "text", textposition: "middle right", cliponaxis: false}];
    });
    return {title: nameOf(procedure) + (set.length ? "" : " (sets no TAC)"), y: {names: fleets, range: [fleets.length - 0.5, -0.5]},
      traces: [...traces, {x: [], y: []}], shapes: [dashed("x", 1)], height: 16 * fleets.length * (set.length + 0.6)};
  });
  const right = 1.55 * Math.max(1, ...panels.flatMap(panel => panel.traces.flatMap(trace => trace.x)));
  return {panels: panels.map(panel => ({...panel, x: {title: "Share of the quota that is caught", format: ".0%", range: [0, right]}})), legend: tacs, columns: 3};
}

// A figure that Python drew. A panel may be of one procedure, and may be of all the models together.
function traced(choice, {panels, legend}) {
  const chosen = panels.filter(({procedure}) => Number.isNaN(procedure) || choice.procedures.includes(procedure));
  const kept = chosen.filter(panel => choice.hasAllModels || !panel.isOfModels), left = chosen.filter(panel => !kept.includes(panel));
  const described = ({title, x, y}, trace) => trace.isGuide ? trace : ({...trace, said: trace.x.map((across, at) => Number.isNaN(across + trace.y[at]) ? "no value" : [
    [title, trace.name].filter(Boolean).join(", "),
    ...[[x, across], [y, trace.y[at]]].map(([axis, value]) => `${axis.title}: ${axis.isYear ? value : significant(axis.format ? 100 * value : value, 5)}`),
  ].filter(Boolean).join("\n"))});
  const missing = !chosen.length ? "No procedure that is shown has this figure." : !left.length ? ""
    : `${kept.length ? `The panel of ${listed(left.map(panel => panel.title))}` : "This figure"} ${ALL_MODELS_ONLY}`;
  return {panels: kept.map(panel => ({...panel, traces: panel.traces.map(trace => described(panel, trace))})), legend, columns: 3, missing};
}

const FIGURES = {tradeOffs, status, series, zoneShares, boxPlots, byFactor, heatMap, uptake, traced};

function contentOf(figure, choice) {
  const content = study.figures[figure.dataset.figure];
  return FIGURES[content.kind](choice, content);
}
