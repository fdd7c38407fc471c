"""Any proposal against today's network, by the code that judges a search's designs and plans."""

import json
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from transitopt.formats.gtfs.bounds import Dates, asked_dates
from transitopt.formats.route_files import feed_in
from transitopt.formats.writing import write_csv
from transitopt.models.city import City
from transitopt.models.errors import InputError
from transitopt.models.kernels.cores import allowing, cores
from transitopt.models.routes import RouteSet
from transitopt.outputs import reserving, writing
from transitopt.outputs.kinds import COMPARISON
from transitopt.planning.plan import Plan
from transitopt.problems.design import Design
from transitopt.problems.service.hourly import by_hour
from transitopt.problems.service.judging import rounded
from transitopt.problems.service.supply import Supply
from transitopt.proposals import sources, summary
from transitopt.proposals.sources import Proposal
from transitopt.runs.result import Result

FORMAT = 1
UNEVEN_POINTS = 3.0
"""Gains in different hours that lie further apart than this are worth a note."""


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """A proposal set against today's network, as `compare` returns it."""

    title: str
    """The heading of the page."""
    figures: Mapping[str, Any]
    """What compare.json holds. A name that ends in ``_today`` has today's value.

    Amounts are totals over the window or the periods. With several dates they are those of a year's
    average day, and buses are those of the busiest date.

    - ``gain_percent`` and ``minutes`` are by the clock, for the ``trips_compared_share`` that both
      networks serve.
    - ``slower_share`` and ``quicker_share`` are the percent of trips that change by over five
      minutes.
    - ``unserved_share`` is the percent that cannot be made within two hours, and
      ``trips_losing_service_share`` those of them that can today.
    - ``riders``, ``riders_percent`` and ``riders_percent_range`` are the forecast.
    - ``route_boardings`` and ``route_buses`` are by each line's short name.
    - ``vehicle_hours``, ``vehicle_km``, ``buses`` and ``cost`` include layovers, but no deadheads.
    - ``jobs_45_min`` is the jobs that the mean resident reaches within 45 minutes.
    - ``lost_stops`` lose all service. ``residents_lost`` have no stop within a walk, and
      ``residents_further`` walk over 200 m further, each in its worst period.
    - ``overfull_lines`` have over one and a half times the riders that their buses hold.
    - ``periods``, ``dates`` and ``by_hour`` repeat the main figures. Hours are sampled in another
      way than periods, so their means may differ by a point.
    - ``groups`` has everyone, and then each group of residents. Each has its ``people``, its gain
      and losses, the metres to a stop (``stop_m``), the percent within 400 m of one
      (``near_stop_share``), and the same for stops with four departures an hour
      (``frequent_stop_m``, ``near_frequent_share``).
    - ``feed_dates``, ``is_searched``, ``notes`` and ``assumptions`` say how it was made.
    """
    today: Supply
    proposal: Supply

    @property
    def gain_percent(self) -> float:
        """How much quicker the same trips are than today, door to door and by the clock."""
        return self.figures["gain_percent"]

    @property
    def riders_percent(self) -> float:
        """The modelled change in riders, in percent of today's."""
        return self.figures["riders_percent"]

    @property
    def route_boardings(self) -> Mapping[str, float]:
        """Each proposed line's modelled boardings, in the window or the day's periods."""
        return self.figures["route_boardings"]

    def headlines(self) -> list[str]:
        """Describe the comparison.

        Returns
        -------
        list of str
            Sentences on the gain, the riders, the cost and who loses.
        """
        return list(summary.headlines(self.figures))

    def save(self, folder: str | Path) -> list[Path]:
        """Write compare.json, compare.html and three tables: all of them or none.

        Parameters
        ----------
        folder
            The folder to write to.

        Returns
        -------
        list of pathlib.Path
            The files that were written.

        Raises
        ------
        InputError
            If the folder holds files of these names that are not a comparison's.
        """
        from transitopt.reports.page import render_comparison

        figures = self.figures
        page = render_comparison(self.today, self.proposal, figures, self.title, figures["notes"])
        with writing(folder, COMPARISON) as staged:
            staged.path(COMPARISON.record).write_text(json.dumps(figures, indent=1), "utf-8")
            staged.path("compare.html").write_text(page, "utf-8", "replace")
            for name, rows in summary.tables(figures).items():
                write_csv(staged.path(name), rows)
        return staged.written

    def __repr__(self) -> str:
        gains = f"gain {self.gain_percent:z.1f}%, modelled riders {self.riders_percent:+z.1f}%"
        return f"<Comparison of {self.title}: {gains}>"


def compare(
    city: City,
    proposal: Any,
    out: str | Path | None = None,
    *,
    title: str | None = None,
    date: Dates | None = None,
    solution: int = 0,
    keep_booked: bool = False,
    **parameters: Any,
) -> Comparison:
    """Set a proposal against a city's network of today, for each period and for the day.

    Parameters
    ----------
    city
        A city that has lines today. For a feed, it must have been built from one.
    proposal
        The path of a GTFS feed, or a list of feeds that run together; the path of a result, a
        plan, a file of edits or a routes.csv; or a `Result`, `Plan`, `Design` or `RouteSet`.
    out
        A folder to `save` the comparison in.
    title
        The heading of the page. By default it names the city and the proposal.
    date
        The day to read in a feed, like "2024-04-17", or one for each of the city's dates. By
        default it is the city's own or, if the feed has no buses then, its busiest like it.
    solution
        The number of the design, in a result or a routes.csv.
    keep_booked
        Whether to count a feed's trips that must be booked.
    **parameters
        Parameters of `service` on passengers, prices and groups, like `cost_per_vehicle_hour`.
        They replace those of a result.

    Returns
    -------
    Comparison
        The gain in time, the modelled riders, the hours, buses and cost, and who loses.

    Raises
    ------
    InputError
        If the city has no lines today, the proposal cannot be read or lies elsewhere, or `out`
        holds files of the same names that are not a comparison's.

    Notes
    -----
    **A feed** is read for the city's hours and within its area, and takes the place of all the
    city's own feeds. A stop is one of today's if it has the same id and lies within 200 m, or has
    another id and lies within 30 m. Lines go by their short names. Buses are the fewest that can
    drive the trips, whatever the feed's blocks say. A plan's folder is read as its feed, so its
    riders may differ from the plan's by a few points.

    **The forecast of riders** counts a minute's walk as 1.75 minutes of riding, a minute's wait as
    2, and a transfer as 6, unless the city's counts or your parameters give other weights. Its
    elasticity is the one at which today's riders respond as studies report: by -0.4 to -0.6 to the
    time in the bus (Balcombe et al. 2004), and by 0.5 to frequency (Evans et al. 2004). It is no
    stronger than -2, and the range is what each published value gives alone. Trips that are quicker
    on foot today are no riders, and no journey counts as more than twice as quick.

    **Groups** are the zones' columns that could count some of the residents or give their share, up
    to eight. A share runs from 0 to 1, or to 100 if its name has "pct" or "percent". Residents are
    taken to live at their zone's centre.
    """
    if not isinstance(city, City):
        raise InputError(f'compare needs a city first, like to.load("town"), not {city!r:.60}')
    with reserving(out or None, COMPARISON):
        paths = _paths(proposal)
        feeds = _feeds_among(paths)
        if feeds and solution:
            raise InputError("a feed holds one network, so it has no solution to choose")
        if not feeds and (date or keep_booked):
            raise InputError("--date and --keep-booked choose from a GTFS feed, and this is none")
        if feeds:
            found = sources.of_feeds(city, feeds, asked_dates(date), keep_booked, parameters)
        else:
            found = _without_feed(city, paths[0] if paths else proposal, solution, parameters)
        name = " and ".join(path.resolve().name for path in paths) or "a proposal"
        with allowing(cores()):
            made = _judged(found, title or f"{city.name}: {name}")
        if out:
            made.save(out)
    return made


def _paths(proposal: Any) -> list[Path]:
    """The files that a proposal names, which are none if it is an object."""
    if isinstance(proposal, str | os.PathLike):
        return [Path(proposal)]
    is_a_list = isinstance(proposal, list | tuple) and not isinstance(proposal, RouteSet)
    if is_a_list and all(isinstance(each, str | os.PathLike) for each in proposal):
        return [Path(each) for each in proposal]
    return []


def _feeds_among(paths: Sequence[Path]) -> list[Path]:
    """The feeds that paths stand for, which are none if they name one file of another kind."""
    feeds = []
    for path in paths:
        if not path.exists():
            raise InputError(f"{path} does not exist; give a feed, a result, a plan or edits")
        if feed := feed_in(path):
            feeds.append(feed)
        elif len(paths) > 1:
            raise InputError(f"only GTFS feeds can be given together, and {path} is none")
    return feeds


def _without_feed(
    city: City, proposal: Any, solution: int, parameters: Mapping[str, Any]
) -> Proposal:
    if isinstance(proposal, Path):
        return sources.of_file(city, proposal, solution, parameters)
    if isinstance(proposal, Result):
        return sources.of_result(city, proposal, solution, parameters)
    if solution:
        raise InputError("only a result holds solutions to choose from")
    if isinstance(proposal, Plan):
        model, routes = proposal.proposal
        return sources.of_routes(
            city, routes, sources.own_keys(dict(model.operation)) | {**parameters}
        )
    routes = proposal.routes if isinstance(proposal, Design) else proposal
    if not isinstance(routes, Sequence):
        raise InputError(
            f"compare takes a path, a result, a plan, a design or routes, not {proposal!r:.60}"
        )
    return sources.of_routes(city, RouteSet(routes, {}), parameters)


def _judged(found: Proposal, title: str) -> Comparison:
    outcomes = found.problem.outcomes
    clock = outcomes.clock
    model, routes = found.supply
    if model is outcomes.model:
        ridden = clock.compared(routes)
    else:
        ridden = clock.against(type(clock)(model, routes))
    hours = rounded(by_hour(outcomes.judge.today, found.supply))
    figures = {
        "format": FORMAT,
        **outcomes.judge.figures(found.supply, ridden),
        "by_hour": hours,
        **({"feed_dates": [str(date) for date in found.dates]} if found.dates else {}),
        **({"is_searched": True} if found.is_searched else {}),
        "notes": [*found.problem.city.notes, *found.notes, *_on_one_hour(found, hours)],
    }
    return Comparison(title, figures, outcomes.judge.today, found.supply)


def _on_one_hour(found: Proposal, hours: Mapping[str, Mapping[str, float]]) -> Iterator[str]:
    """A city without periods has the gain of one hour, which may not hold for its whole window."""
    model = found.problem.model
    gains = [hour["gain_percent"] for hour in hours.values()]
    if not model.city.periods and len(gains) > 1 and max(gains) - min(gains) > UNEVEN_POINTS:
        yield (
            f"The gain is that of those who leave during {model.riding}. In other hours it ranges "
            f"from {min(gains):z.1f}% to {max(gains):z.1f}%. For the gain of a whole day, build "
            "the city with --periods."
        )
