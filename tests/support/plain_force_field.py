"""The route generator of Chen et al. (2022) in plain NumPy, equation by equation."""

import numpy as np

TIE = 1e-6


class PlainGenerator:
    def __init__(self, city, exponent, level_trips):
        self.xy, self.exponent, self.is_terminal = city.xy, exponent, city.is_terminal
        linked = np.zeros(city.demand.shape, bool)
        linked[city.links.tail, city.links.head] = True
        self.linked = linked & linked.T
        self.margin = len(city.stops) // city.is_terminal.sum()
        self.levels = np.where(city.trips > 0, city.trips // level_trips + 1, 0)  # eq. 26
        self.known_valid = {}

    def network(self, plan, rules):
        self.left, self.routes = self.levels.copy(), []
        for min_stops, quotas, starts in zip(*plan[:3], strict=True):
            groups, owed = np.split(starts, plan.first_start[1:-1]), list(quotas)
            for _ in ("first round", "retry"):
                for group, terminals in enumerate(groups):
                    owed[group] -= self.draw(terminals, owed[group], min_stops, rules)
            missing, before = sum(owed), None
            while missing and missing != before:
                before = missing
                for terminals in groups:
                    missing -= self.draw(terminals, min(missing, 1), min_stops, rules)
        return self.routes

    def draw(self, terminals, wanted, min_stops, rules):
        built = 0
        for start in terminals:
            if built < wanted and (route := self.route(int(start), min_stops, rules)):
                pairs = np.ix_(route, route)
                self.left[pairs] = np.maximum(self.left[pairs] - 1, 0)  # eqs. 11 and 12
                self.routes.append(tuple(route))
                built += 1
        return built

    def route(self, start, min_stops, rules):
        valid = self.valid(start, min_stops + self.margin)
        need = self.left * np.outer(valid, valid)  # eq. 5
        outgoing = need.sum(axis=1)  # eq. 13
        route, dead_ends = [start], []
        while len(route) < min_stops or not self.may_end(route):
            charges = outgoing + need[route].sum(axis=0)  # eq. 14
            charges[route + dead_ends] = 0  # eq. 15
            onward = self.next_stop(route[-1], charges, route + dead_ends, rules.min_cosine)
            if onward is not None and len(route) < rules.max_stops:
                route.append(onward)
            elif len(dead_ends) < rules.retreats and len(route) > 1:
                dead_ends.append(route.pop())
            else:
                return None
        return route

    def valid(self, start, stops):
        if (start, stops) not in self.known_valid:
            reached = np.arange(len(self.xy)) == start
            for _ in range(stops - 1):
                reached = reached | self.linked[reached].any(axis=0)  # eq. 6
            self.known_valid[start, stops] = reached
        return self.known_valid[start, stops]

    def may_end(self, route):
        ends = {route[0], route[-1]}
        return self.is_terminal[route[-1]] and all({r[0], r[-1]} != ends for r in self.routes)

    def next_stop(self, here, charges, closed, min_cosine):
        vectors = self.xy - self.xy[here]  # eq. 2
        distances = np.hypot(*vectors.T)
        distances[distances == 0] = np.inf
        units = vectors / distances[:, None]
        pulls = charges / distances**self.exponent  # eq. 4
        force = pulls @ units  # eq. 7
        strength = np.hypot(*force)
        cosines = units @ force / strength if strength > 1e-9 * pulls.sum() else 0 * distances**0
        options = [stop for stop in np.flatnonzero(self.linked[here]) if stop not in closed]
        if not options or cosines[options].max() < min_cosine - TIE:
            return None
        return int(next(s for s in options if cosines[s] >= cosines[options].max() - TIE))  # eq. 9
