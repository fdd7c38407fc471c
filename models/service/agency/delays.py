"""Running times that follow the city's links, where those were changed after it was built."""

from dataclasses import replace

import numpy as np

from transitopt.models.agency import Agency
from transitopt.models.arrays import Floats, Ints
from transitopt.models.city import City


class Delays:
    """By what factor driving between two of the agency's stops takes longer than the feed says.

    It is that of the link between their merged stops, or else the median at the first of these.
    """

    def __init__(self, city: City, agency: Agency) -> None:
        assert agency.as_built
        self._agency = agency
        self._site = [city.index.get(site, -1) for site in agency.stop_site.tolist()]
        self._of_links: dict[tuple[int, int], float] = {}
        at_sites: dict[int, list[float]] = {}
        built = agency.as_built
        for (tail, head), minutes in zip(built.link_ends.tolist(), built.link_minutes, strict=True):
            ends = city.index.get(tail, -1), city.index.get(head, -1)
            if ends in city.links.index and minutes > 0:
                self._of_links[ends] = float(city.links.minutes[city.links.index[ends]] / minutes)
                at_sites.setdefault(ends[0], []).append(self._of_links[ends])
        self.are_any = not np.allclose(list(self._of_links.values()), 1)
        self._of_sites = {site: float(np.median(factors)) for site, factors in at_sites.items()}

    def factors(self, tails: Ints, heads: Ints) -> Floats:
        if not self.are_any:
            return np.ones(len(tails))
        sites = ((self._site[t], self._site[h]) for t, h in zip(tails, heads, strict=True))
        return np.array([self._of_links.get(s, self._of_sites.get(s[0], 1.0)) for s in sites])

    def applied(self) -> Agency:
        """Return the agency with trips that set out as they do, and take these times."""
        agency = self._agency
        if not self.are_any:
            return agency
        factors = self.factors(agency.call_stop[:-1], agency.call_stop[1:])
        late = np.cumsum(np.r_[0, np.diff(agency.call_minute) * (factors - 1)])
        late -= late[agency.trip_start[agency.call_trip]]
        published = agency.published and replace(
            agency.published,
            call_arrival=agency.published.call_arrival + late,
            call_departure=agency.published.call_departure + late,
        )
        return replace(agency, call_minute=agency.call_minute + late, published=published)
