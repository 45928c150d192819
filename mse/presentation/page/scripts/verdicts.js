// Objectives, dominance, factors and trials, as choice.py and robustness.py judge them.

const ROUNDING = 1e-6, PASSES = "passes", FAILS = "fails", TOO_CLOSE = "too close to call";
const isApart = (gap, error) => error === undefined ? undefined : Math.abs(gap) > study.margin * error;
const boundsOf = name => {
  const {at_least, at_most} = study.statistics.get(name).objective;
  return [at_least, at_most].filter(Number.isFinite);
};

function slack(name, value) {
  const {at_least, at_most} = study.statistics.get(name).objective;
  const sides = [[at_least, value - at_least], [at_most, at_most - value]].filter(([bound]) => Number.isFinite(bound));
  return Math.min(...sides.map(([, room]) => room)) + ROUNDING * Math.abs(value);
}

const meets = (name, value) => value === undefined ? undefined : slack(name, value) >= 0;

function isClose(name, {estimate, se}) {
  if (se === undefined) return undefined;
  if (study.statistics.get(name).isCount) {
    const [bound] = boundsOf(name).sort((a, b) => Math.abs(a - estimate) - Math.abs(b - estimate));
    const spread = estimate * (1 - estimate), perReplicate = spread > ROUNDING ? se ** 2 / spread : 1 / study.replicates;
    se = Math.max(se, Math.sqrt(Math.max(bound * (1 - bound), 0) * perReplicate));
  }
  return Math.abs(slack(name, estimate)) < study.margin * se;
}

// The objectives that a procedure misses.
function missesOf(choice, procedure) {
  const met = study.objectives.map(name => meets(name, estimateOf(choice, procedure, name)));
  return met.includes(undefined) ? undefined : study.objectives.filter((_, place) => !met[place]);
}

const signOf = name => study.statistics.get(name).better === "lower" ? -1 : 1;

// The chosen model in which a statistic is worst, its value there, and whether the models differ.
function worstModel(choice, procedure, name) {
  const values = byModelOf(procedure, name);
  const merit = model => study.objectives.includes(name) ? slack(name, values[model]) : signOf(name) * values[model];
  const known = choice.models.filter(model => !Number.isNaN(values[model]));
  if (!known.length) return {model: "", value: NaN};
  const worst = known.reduce((least, model) => merit(model) < merit(least) ? model : least);
  return {model: study.models[worst], value: values[worst], differs: known.some(model => values[model] !== values[worst])};
}

function areApart(choice, first, second, name) {
  const [a, b] = [first, second].map(procedure => summaryOf(choice, procedure, name));
  return isApart(a.estimate - b.estimate, pairedError(a, b));
}

// The procedures that are no worse on any count, and clearly better on a telling one.
function outdoneBy(choice, procedure) {
  const counts = [
    ...study.counted.map(name => [name, value => signOf(name) * value]),
    ...study.objectives.map(name => [name, value => slack(name, value)]),
  ];
  if (counts.some(([name]) => estimateOf(choice, procedure, name) === undefined)) return undefined;
  const rivals = choice.procedures.filter(rival => rival !== procedure && !study.procedures[rival].seesTruth);
  const outdoes = rivals.map(rival => {
    const leads = counts.map(([name, merit]) => {
      const [mine, theirs] = [procedure, rival].map(each => merit(estimateOf(choice, each, name)));
      const leeway = ROUNDING * Math.abs(mine);
      return {name, isAsGood: Number.isNaN(mine) || theirs >= mine - leeway, lead: theirs > mine + leeway && theirs - mine};
    });
    if (!leads.every(({isAsGood}) => isAsGood)) return false;
    const clear = leads.filter(({name, lead}) => lead && study.telling.includes(name)).map(({name, lead}) =>
      isApart(lead, pairedError(summaryOf(choice, procedure, name), summaryOf(choice, rival, name))));
    return clear.includes(true) || (clear.includes(undefined) ? undefined : false);
  });
  return outdoes.includes(undefined) ? undefined : rivals.filter((_, place) => outdoes[place]);
}

// The grid's factors that still have more than one level.
const factorsOf = choice => choice.groups.filter(group =>
  group.isFactor && unique(choice.models.map(model => group.of[model])).length > 1);

// A factor's share of the weighted variance among the operating models.
function shareOfVariance(choice, procedure, name, factor) {
  const values = byModelOf(procedure, name), used = choice.models.filter(model => !Number.isNaN(values[model]));
  const mass = models => sum(models.map(model => choice.weights[model]));
  const average = (models, term) => sum(models.map(model => choice.weights[model] * term(model))) / mass(models);
  const centre = average(used, model => values[model]);
  const means = factor.levels.map((_, level) => average(used.filter(model => factor.of[model] === level), model => values[model]));
  const whole = average(used, model => (values[model] - centre) ** 2);
  const varies = whole > (ROUNDING * Math.max(...used.map(model => Math.abs(values[model])))) ** 2;
  return varies ? average(used, model => (means[factor.of[model]] - centre) ** 2) / whole : NaN;
}

// A trial of the grid follows the choice of models. One of the base case stands apart from it.
const isInTrial = (choice, model) => study.changes[model] < 0 || choice.weights[study.changes[model]] > 0;

// A statistic in a trial, and its change from the same models without the trial.
function inTrial(choice, place, procedure, name) {
  const trial = study.trials[place], key = `trial ${place} ${procedure} ${name}`;
  if (choice.hasAllModels || !trial.isOfGrid) return trial.whole[procedure][study.main.indexOf(name)];
  if (!choice.summaries.has(key)) {
    const weights = trial.weights.map((weight, model) => isInTrial(choice, model) ? weight : 0);
    const found = summaryUnder(weights, procedure, name), usual = summaryOf(choice, procedure, name);
    const change = found.estimate === undefined ? undefined : found.estimate - usual.estimate;
    choice.summaries.set(key, {...found, reference: usual.estimate, change, change_se: pairedError(found, usual)});
  }
  return choice.summaries.get(key);
}

function effectOf({reference, change, change_se}) {
  if (change_se === undefined) return undefined;
  if (Number.isNaN(change)) return "";
  if (Math.max(Math.abs(change), change_se) <= ROUNDING * Math.abs(reference)) return "none";
  return isApart(change, change_se) ? (change > 0 ? "higher" : "lower") : TOO_CLOSE;
}

// One objective that is clearly missed settles it.
function trialVerdict(choice, place, procedure) {
  const each = study.objectives.map(name => {
    const found = inTrial(choice, place, procedure, name), close = study.replicates < 2 || isClose(name, found);
    return close === undefined ? undefined : close ? TOO_CLOSE : meets(name, found.estimate) ? PASSES : FAILS;
  });
  if (each.includes(undefined)) return undefined;
  const verdict = [FAILS, TOO_CLOSE].find(kind => each.includes(kind)) ?? PASSES;
  return {verdict, names: study.objectives.filter((_, at) => each[at] === verdict && verdict !== PASSES)};
}
