"""Two procedures, programmed from the words of a specification. It imports nothing of ours."""

import html
import re

import numpy as np
from scipy.optimize import least_squares, minimize_scalar


class Section:
    """The part of a page that is under one heading, with the sections that it refers to."""

    def __init__(self, page, title):
        start = re.search(rf'<h(\d) id="[^"]*">[\d.]+ {re.escape(title)}</h', page)
        rest = page[start.end() :]
        part = re.split(f"<h[1-{start[1]}]", rest)[0]
        for number in re.findall(r'As in <a href="#(s[\d.]+)"', part):
            part += re.split(r"<h\d", page.split(f'id="{number}"')[1])[0]
        self.text = " ".join(html.unescape(re.sub("<[^>]+>", " ", part)).split())
        self.tables = [
            [re.findall(r"<t[dh]>(.*?)</t[dh]>", row, re.S) for row in table.split("</tr>")[:-1]]
            for table in re.findall("<table>(.*?)</table>", part, re.S)
        ]

    def column(self, name):
        rows = next(rows for rows in self.tables if name in rows[0])
        return np.array([float(row[rows[0].index(name)] or "nan") for row in rows[1:]])

    def value(self, name):
        rows = (row for rows in self.tables for row in rows)
        found = next(row for row in rows if re.sub("<[^>]+>", "", row[0]) == name)
        return float(re.sub("<[^>]+>", "", found[1]))

    def number(self, pattern):
        return float(re.search(pattern.replace("#", r"([\d.e-]*\d)"), self.text)[1])


def slope_advice(page, last_years):
    """`last_years` has each index's Y(i)."""
    years, slopes = page.column("year"), []
    for name, last in last_years.items():
        index = page.column(f"index {name}")
        used = (years > last - page.value("slope_years")) & (years <= last) & (index > 0)
        t = years[used] - years[used].mean()
        slopes.append((t * np.log(index[used])).sum() / (t**2).sum())
    slope = np.mean(slopes)
    return page.value("T0") * max(
        1 + page.value("gain_up" if slope > 0 else "gain_down") * slope, 0
    )


def limited(page, advice):
    last = page.value("T0")
    tac = min(advice, (1 + page.number(r"min\(T, \(1 \+ #\)")) * last)
    tac = max(tac, (1 - page.number(r"max\(T, \(1 - #\)")) * last)
    if "[min_change" in page.text and abs(tac - last) < page.number(r"< max\(# T0") * last:
        tac = last
    return min(tac, page.number(r"min\(T, #\) \[max_tac")) if "[max_tac" in page.text else tac


def per_recruit(z):
    n = np.exp(z - z.cumsum())
    n[-1] /= 1 - np.exp(-z[-1])
    return n


def peak(m):
    return np.exp(-1.0) if m == 1 else m ** (-1 / (m - 1))


def implied_curve(page, fleet_catch):
    """m, r0 and sp. The stock has a Beverton-Holt curve, and spawns on the year's first day."""
    mortality, wc = page.column("M"), page.column("catch weight (kg)") / 1000
    eggs, h = page.column("SSB of a fish (kg)"), page.number("steepness h of #")
    curves = [page.column(f"selectivity, {fleet}") for fleet in fleet_catch]
    curves = [curve / curve.max() for curve in curves]
    pairs = [*zip(curves, (catch[-10:].mean() for catch in fleet_catch.values()), strict=True)]
    s = sum(curve * c / (curve * per_recruit(1.5 * mortality) * wc).sum() for curve, c in pairs)
    u = sum(curve * c for curve, c in pairs)
    s, u = s / s.max(), u / u.max()

    def steady(f):
        n = per_recruit(z := mortality + f * s)
        spr = n @ eggs / (per_recruit(mortality) @ eggs)
        n = n * (4 * h - (1 - h) / spr) / (5 * h - 1)
        return (n * f * s / z * (1 - np.exp(-z)) * wc).sum(), n * u * wc

    best = minimize_scalar(lambda f: -steady(f)[0], bounds=(0, 2), options={"xatol": 1e-10})
    (msy, at_msy), b0 = steady(best.x), steady(0.0)[1].sum()
    m = min(np.arange(50, 401) / 100, key=lambda m: abs(peak(m) - at_msy.sum() / b0))
    sp = page.number(r"sp = # \S") * at_msy.max() / at_msy.sum()
    return m, m * min(msy / (b0 * peak(m)), 0.8), sp


def grown(p, catch, k, r, m):
    left = p + r * p * (-np.log(p) if m == 1 else (1 - p ** (m - 1)) / (m - 1)) - catch / k
    return (left + np.sqrt(left**2 + 4e-6)) / 2


def first_decline(page, indices):
    rises = []
    for index in indices.values():
        runs = [np.log(index[t : t + 3]) for t in range(index.size - 2)]
        level = np.array([np.nanmean(run) if (run == run).any() else np.nan for run in runs])
        rises += [np.nanmax(level) - level[0]] * int(level[0] == level[0])
    return max(-np.log(page.number("d = max.-ln #")), min(rises) - 0.4, 0.002)


def production_fit(catch, indices, times, m, priors, scales):
    """K, r and B. `priors` are those of K, r and P0, and `scales` the variances' betas."""
    years = {name: np.flatnonzero(index > 0) for name, index in indices.items()}
    n = max(seen[-1] + (times[name] > 0) for name, seen in years.items())
    centres, sds = np.log([prior[0] for prior in priors]), np.array([prior[1] for prior in priors])
    group = np.repeat(range(1 + len(years)), [n + 1, *map(len, years.values())])

    def residuals(u):
        x, (k, r, p0) = u[: n + 1], np.exp(u[n + 1 : n + 4])
        found = [[x[0] - np.log(p0)], x[1:] - np.log(grown(np.exp(x[:-1]), catch[:n], k, r, m))]
        for (name, t), a in zip(years.items(), u[n + 4 :], strict=True):
            at = (1 - times[name]) * x[t] + times[name] * x[np.minimum(t + 1, n)]
            found.append(at + a - np.log(indices[name][t]))
        return np.concatenate(found)

    def slopes(u):
        return np.array([residuals(u + 1e-30j * unit).imag / 1e-30 for unit in np.eye(u.size)]).T

    u, v = np.r_[np.zeros(n + 1), centres, np.zeros(len(years))], np.full(1 + len(years), 0.01)
    of_priors = np.eye(u.size)[n + 1 : n + 4] / sds[:, None]
    for _ in range(500):
        sd = np.sqrt(v[group])
        u = least_squares(
            lambda u, sd=sd: np.r_[residuals(u) / sd, of_priors @ u - centres / sds],
            u,
            lambda u, sd=sd: np.vstack([slopes(u) / sd[:, None], of_priors]),
            method="lm",
            ftol=1e-14,
        ).x
        d = slopes(u)
        hessian = d.T @ (d / v[group, None]) + of_priors.T @ of_priors
        squares = residuals(u) ** 2 + np.diag(d @ np.linalg.solve(hessian, d.T))
        before, v = v, (2 * scales + np.bincount(group, squares)) / (2 * 3 + np.bincount(group))
        if np.allclose(v, before, 1e-8, 0):
            break
    k, r = np.exp(u[n + 1 : n + 3])
    return k, r, k * np.exp(u[: n + 1])


def stick_advice(page, fleets, times):
    """The default production model, and a hockey stick on FMSY and SSB0."""
    years = next(rows for rows in page.tables if "catch (t)" in rows[0])
    first, y = int(years[1][0]), int(page.number("decision for y = #"))
    by_fleet = {fleet: page.column(f"catch (t), {fleet}") for fleet in fleets}
    indices = {name: page.column(f"index {name}") for name in times}
    last = int(page.number("so Y = #"))
    in_force = {t: page.number(f"in force in {t} is # t") for t in range(last + 1, y)}
    end, total = int(years[-1][0]), page.column("catch (t)")
    for t in range(last + 1, end + 1):
        for catch in by_fleet.values():
            catch[t - first] = in_force[t] * catch[last - first] / total[last - first]
    catch = sum(by_fleet.values())
    (m, r0, sp), d = implied_curve(page, by_fleet), first_decline(page, indices)
    priors = [(catch.max() * m / (r0 * peak(m)), 0.5), (r0, 0.3)]
    priors.append((np.exp(-d), min(max(np.sqrt(d), 0.1), 0.3)))
    scales = np.array([max(0.01, 3 * sp**2), *[0.01] * len(times)])
    k, r, biomass = production_fit(catch, indices, times, m, priors, scales)
    b = biomass[-1]
    for t in range(first + biomass.size - 1, y):
        b = k * grown(b / k, catch[t - first] if t <= end else in_force[t], k, r, m)
    limit, trigger, floor = map(page.value, ("limit", "trigger", "floor"))
    p = np.clip((b / k - limit) / (trigger - limit), 0, 1)
    return (
        max((floor + (1 - floor) * p) * page.value("multiplier") * r / m, page.value("min_f")) * b
    )
