// The findings and the cautions, as findings.py, choice.py and cautions.py word them.

const OFTEN = 0.1, MOSTLY = 0.5, MOST_PAIRS = 4, WILD = 5, WORSE = 2, CONFOUNDED = 1.25;
const notHere = what => `${what} cannot be worked out on this page for your choice of operating models.`;
const failedShare = (choice, procedure) => (study.statistics.has("failed_fits") && estimateOf(choice, procedure, "failed_fits")) || 0;
const asSentence = note => (/^(the|in|one) /.test(note) ? note[0].toUpperCase() + note.slice(1) : note).replace(/\.?$/, ".");

function findings(choice) {
  const failing = choice.procedures.filter(procedure => failedShare(choice, procedure) > OFTEN).map(procedure =>
    `${quoted(procedure)} failed to give advice in ${percent(failedShare(choice, procedure), 0)} of its decisions` +
    `${mostlyFailed(choice, procedure) ? ", so it is left out of these findings" : ""}.`);
  const told = choice.procedures.filter(procedure => study.procedures[procedure].seesTruth);
  const real = choice.procedures.filter(procedure => !told.includes(procedure) && !mostlyFailed(choice, procedure));
  return [
    ...failing, ...onObjectives(choice, real), ...onTheBest(choice, real), ...onConstantTacs(choice, real),
    ...drivers(choice, real), ...onTheOrder(choice, real), ...onTrials(choice, real),
    ...told.length ? [`These findings leave out ${listed(told.map(quoted))}, which ${told.length > 1 ? "are" : "is"} told the true stock.`] : [],
  ];
}

function best(choice, among, name) {
  const value = procedure => estimateOf(choice, procedure, name);
  if (value(among[0]) === undefined) return "a procedure that this page cannot work out";
  const [first, second] = [...among].sort((a, b) => Number.isNaN(value(a)) - Number.isNaN(value(b)) || value(b) - value(a) || 0);
  const isClear = areApart(choice, first, second, name);
  const doubt = isClear ? "" : isClear === undefined ? `, error ${NOT_KNOWN}` : `, too close to tell from ${quoted(second)}`;
  return `${quoted(first)} (${shown(value(first), study.statistics.get(name))}${name.includes("catch") ? " t" : ""}${doubt})`;
}

function* onObjectives(choice, real) {
  if (!study.objectives.length || !real.length) return;
  yield `The objectives are ${listed(study.objectives.map(name => study.statistics.get(name).objective.words))}.`;
  if (!missesOf(choice, real[0])) return yield notHere("Which procedures meet them");
  const passing = real.filter(procedure => !missesOf(choice, procedure).length);
  yield passing.length ? `They are met by ${listed(passing.map(quoted))}.` : "None of the procedures compared meets them all.";
  if (passing.length > 1) yield `Of those, the highest catch is that of ${best(choice, passing, "mean_catch")}.`;
}

function* onTheBest(choice, real) {
  if (real.length > 1)
    yield `${study.hasSeveralStocks ? "All stocks are" : "The stock is"} most often in the green zone under ` +
      `${best(choice, real, "p_green")}, and the catch is highest under ${best(choice, real, "mean_catch")}.`;
  const rivals = real.map(procedure => outdoneBy(choice, procedure)), beaten = real.filter((_, place) => rivals[place]?.length);
  if (rivals.includes(undefined)) yield notHere("Whether one procedure outdoes another");
  else if (beaten.length)
    yield `Another procedure is at least as good as ${listed(beaten.map(quoted))} in every main statistic and objective, ` +
      "and clearly better in status, risk, catch or an objective.";
}

function* drivers(choice, real) {
  const every = factorsOf(choice).sort((a, b) => a.key < b.key ? -1 : 1);
  const factors = every.filter(factor => unique(choice.models.map(model => factor.of[model])).length < choice.models.length);
  for (const name of every.length > 1 ? ["p_green", "mean_catch"] : []) {
    const shares = factors.map(factor =>
      mean(real.map(procedure => shareOfVariance(choice, procedure, name, factor)).filter(Number.isFinite)));
    const most = Math.max(...shares.filter(Number.isFinite));
    if (most >= 0 && sum(shares.filter(Number.isFinite)) < CONFOUNDED)
      yield `Of the grid's factors, ${factors[shares.indexOf(most)].key} matters most to ${titleOf(name)}: it explains ` +
        `${percent(most, 0)} of the variance among operating models, on average over the procedures.`;
  }
}

function* onTrials(choice, real) {
  for (const place of real.length ? trialsOf(choice) : []) {
    const {name} = study.trials[place];
    const effects = study.main.flatMap(statistic => real.map(procedure => effectOf(inTrial(choice, place, procedure, statistic))));
    const said = [...onTrialVerdicts(choice, place, real), ...largestFalls(choice, place, real)];
    if (said.includes(undefined)) yield notHere(`The outcome of the robustness trial ${name}`);
    else if (said.length) yield `In the robustness trial ${name}, ${said.join(". ")}.`;
    else if (effects.some(Boolean)) yield `In the robustness trial ${name}, neither green nor catch clearly falls.`;
  }
}

function* onTrialVerdicts(choice, place, real) {
  if (!study.objectives.length) return;
  const verdicts = real.map(procedure => trialVerdict(choice, place, procedure)?.verdict);
  if (verdicts.includes(undefined)) return yield undefined;
  const [passing, close] = [PASSES, TOO_CLOSE].map(kind => real.filter((_, at) => verdicts[at] === kind).map(quoted));
  yield `the objectives are ${close.length ? "clearly " : ""}met by ${passing.length ? listed(passing) : "no procedure"}` +
    (close.length ? `; it is too close to call for ${listed(close)}` : "");
}

function* largestFalls(choice, place, real) {
  for (const name of ["p_green", "mean_catch"]) {
    const rows = real.map(procedure => ({procedure, ...inTrial(choice, place, procedure, name)}));
    const [fall] = rows.filter(row => effectOf(row) === "lower").sort((a, b) => a.change - b.change), statistic = study.statistics.get(name);
    if (rows.some(row => effectOf(row) === undefined)) yield undefined;
    else if (fall)
      yield `${statistic.title} falls most under ${quoted(fall.procedure)}, from ${shown(fall.reference, statistic)} to ${shown(fall.estimate, statistic)}`;
  }
}

function cautions(choice) {
  const foregone = study.foregone.map(note => choice.isWhole ? note : `in the whole study, ${note}`);
  return [...foregone, ...doubts(choice), ...wildEstimates(choice), ...mishaps(choice)];
}

function* doubts(choice) {
  if (study.replicates < 2) return yield "one replicate gives no Monte Carlo error, so no procedures can be told apart";
  const every = choice.procedures.flatMap((first, at) => choice.procedures.slice(at + 1).map(second => [first, second]));
  const gaps = every.map(pair => study.telling.map(name => areApart(choice, ...pair, name)));
  let pairs = every.filter((_, at) => gaps[at].every(isClear => isClear === false)).map(pair => pair.map(quoted).join(" from "));
  if (pairs.length > MOST_PAIRS) pairs = [...pairs.slice(0, MOST_PAIRS - 1), `${pairs.length - MOST_PAIRS + 1} more pairs`];
  if (pairs.length) yield `the replicates cannot separate ${listed(pairs)} in any of ${study.telling.map(titleOf).join("; ")}`;
  if (gaps.some(gap => !gap.includes(true) && gap.includes(undefined))) yield notHere("Whether the replicates separate every pair of procedures");
  const close = study.objectives.map(name =>
    ({name, near: choice.procedures.filter(procedure => isClose(name, summaryOf(choice, procedure, name)))}));
  for (const {name, near} of close.filter(({near}) => near.length).sort((a, b) => a.near[0] - b.near[0]))
    yield `${listed(near.map(quoted))} ${near.length > 1 ? "are" : "is"} within Monte Carlo error of the bound on ${titleOf(name)}`;
}

// The tail that a median hides.
function* wildEstimates(choice) {
  for (const {name, title, values} of [...study.statistics.values()].filter(each => each.isHeadline && each.kind === "decisions")) {
    if (!choice.hasAllModels && !values) yield notHere(`Whether the median ${title} hides wild estimates`);
    else for (const procedure of choice.procedures) {
      const times = 1 + spreadOf(choice, procedure, name).at(-1);
      if (times > WILD * Math.max(1 + estimateOf(choice, procedure, name), 1))
        yield `${title} is a median, but in 5% of the replicates ${quoted(procedure)} mostly estimates ${fixed(times, 0)} times the truth or more`;
    }
  }
}

function* mishaps(choice) {
  const tried = range(study.weights.length).filter(model =>
    !study.weights[model] && (choice.hasAllModels || choice.weights[study.changes[model]]));
  const over = (models, counts) => sum(models.map(model => counts[model])), inTrials = "in the robustness trials, ";
  for (const [models, where] of [[choice.models, ""], [tried, inTrials]]) {
    const rejected = over(models, study.rejected.byModel), drawn = rejected + study.rejected.kept * models.length;
    if (rejected) yield `${where}${fixed(rejected, 0)} of ${fixed(drawn, 0)} simulated stocks could not have had the recorded history, and were drawn again`;
  }
  for (const tally of study.tallies) {
    const [usual, inTrial] = [choice.models, tried].map(models => choice.procedures.map(procedure => {
      const count = over(models, tally.counts[procedure]), total = over(models, tally.totals[procedure]);
      return {procedure, count, total, share: count / Math.max(total, 1)};
    }));
    yield* merged(tally, usual.filter(({count}) => count), "");
    yield* merged(tally, inTrial.filter(({share}, at) => share > WORSE * usual[at].share), inTrials);
  }
}

function* merged({what, of}, rows, where) {
  const parts = rows.sort((a, b) => b.share - a.share)
    .map(({procedure, share}) => `${quoted(procedure)} (${share < 0.995 ? significant(100 * share, 2) : 100}%)`);
  if (rows.length > 1) yield `${where}in some ${of} ${what}, under ${listed(parts)}`;
  else if (rows.length) yield `${where}${quoted(rows[0].procedure)}: in ${fixed(rows[0].count, 0)} of ${fixed(rows[0].total, 0)} ${of} ${what}`;
}
