// Minutes by zone: gained and lost against the existing network, or else as they are.

const GAIN_BANDS = [
  { upTo: -5, colour: "#b2182b", label: "loses over 5" },
  { upTo: -2, colour: "#e58267", label: "loses 2 to 5" },
  { upTo: -0.5, colour: "#fbd5c0", label: "loses 0.5 to 2" },
  { upTo: 0.5, colour: "#ececec", label: "within 0.5" },
  { upTo: 2, colour: "#c9e0ee", label: "gains 0.5 to 2" },
  { upTo: 5, colour: "#7db7d7", label: "gains 2 to 5" },
  { upTo: 10, colour: "#337eb8", label: "gains 5 to 10" },
  { upTo: Infinity, colour: "#12457e", label: "gains over 10" },
];
const TIME_COLOURS = ["#fdeca6", "#fdc266", "#f58b3c", "#d94f23", "#96201a"];
const ZONES_LISTED = 5;

/** Five bands of equal width over the minutes of all solutions, so that colours compare. */
function timeBands() {
  const minutes = data.designs.flatMap((design) => design.zoneMinutes).filter(Number.isFinite);
  minutes.sort((a, b) => a - b);
  const [low, high] = [0.05, 0.95].map((share) => minutes[Math.floor(share * minutes.length)]);
  const edge = (band) => low + ((high - low) * band) / TIME_COLOURS.length;
  return TIME_COLOURS.map((colour, band) => band < TIME_COLOURS.length - 1
    ? { upTo: edge(band + 1), colour, label: `up to ${figure(edge(band + 1), 1)}` }
    : { upTo: Infinity, colour, label: `over ${figure(edge(band), 1)}` });
}

class Zones {
  constructor(section) {
    this.bands = data.existing ? GAIN_BANDS : timeBands();
    const paint = (pixel) => [
      ...this.zones.map((zone) => this.disc(zone)),
      ...this.lostStops.map((stop) => cross(stop, pixel)),
    ];
    const key = ({ colour, label }) => html("span", { style: `border-color: ${colour}` }, label);
    section.querySelector(".legend").append(...this.bands.map(key));
    this.map = new CityMap(section.querySelector(".map"), "Minutes by zone", paint, true);
  }

  show({ design, lostStops }) {
    const { names, trips, xy } = data.zones;
    const minutes = design.zoneMinutes;
    this.before = data.existing && (data.existing.zoneMinutes ?? []);
    this.lostStops = [...lostStops];
    this.zones = names.flatMap((name, place) => {
      const after = minutes?.[place];
      const before = this.before ? this.before[place] : 0;
      if (!trips[place] || !isKnown(after, before)) return [];
      const value = this.before ? before - after : after;
      const band = this.bands.find(({ upTo }) => value <= upTo);
      return [{ name, xy: xy[place], trips: trips[place], before, after, value, band }];
    });
    byId("zone-tables").replaceChildren(...this.shares(), ...this.extremes());
    refill(byId("on-the-zones"),
      "These minutes are the model's, with its penalties for changing buses and for trips that cannot be made.",
      lostStops.size > 0 && " A cross is a stop that loses all service.");
  }

  disc({ name, xy: [cx, cy], trips, before, after, band }) {
    const minutes = (this.before ? `${figure(before, 1)} → ` : "") + figure(after, 1);
    const look = { class: "zone", cx, cy, r: data.zones.radius, fill: band.colour };
    return svg("circle", look, tip(`${name}\n${minutes} min, ${figure(trips)} trips`));
  }

  shares() {
    const tripsIn = (zones) => sum(zones.map((zone) => zone.trips));
    const rows = this.bands.map((band) => {
      const zones = this.zones.filter((zone) => zone.band === band);
      const ofTrips = figure((100 * tripsIn(zones)) / tripsIn(this.zones), 1);
      return row("td", [html("span", {}, swatch(band.colour), band.label), figure(zones.length), ofTrips]);
    });
    const kind = data.zones.kind;
    const header = row("th", [`Mean minutes from the ${kind}`, `${kind}s`, "% of trips start there"]);
    return [
      html("h3", {}, `By ${kind}`),
      html("table", { id: "shares" }, header, ...rows.reverse()),
    ];
  }

  /** The zones that matter most, by minutes times trips. */
  extremes() {
    const ranked = this.zones.toSorted((a, b) => b.value * b.trips - a.value * a.trips);
    const listing = (heading, zones) => {
      const minutes = (zone) => (this.before ? [zone.before, zone.after] : [zone.after]);
      const cells = (zone) => [zone.name, figure(zone.trips, 0), ...minutes(zone).map((m) => figure(m, 1))];
      const header = [heading, "trips", ...(this.before ? ["before", "after"] : ["minutes"])];
      const rows = zones.slice(0, ZONES_LISTED).map((zone) => row("td", cells(zone)));
      return rows.length ? [html("table", { class: "extremes" }, row("th", header), ...rows)] : [];
    };
    if (!this.before) return listing("Most minutes spent in all", ranked);
    return [
      ...listing("Most minutes gained in all", ranked.filter((zone) => zone.value > 0)),
      ...listing("Most minutes lost in all", ranked.filter((zone) => zone.value < 0).reverse()),
    ];
  }
}
