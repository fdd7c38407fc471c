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

function cross({ xy: [x, y], name }, arm) {
  const d = `M${x - arm} ${y - arm}l${2 * arm} ${2 * arm}m${-2 * arm} 0l${2 * arm} ${-2 * arm}`;
  return svg("path", { class: "lost", d }, tip(`${name} loses all service`));
}

class Zones {
  /** Each of the sections gets a map, and the first the tables too. */
  constructor(...sections) {
    this.before = data.existing?.zoneMinutes;
    this.bands = this.before ? GAIN_BANDS : timeBands();
    this.tables = sections[0].querySelector("#zone-tables");
    const paint = (pixel) => [
      ...this.zones.map((zone) => this.disc(zone)),
      ...this.lostStops.map((stop) => cross(stop, 3 * pixel)),
    ];
    const key = ({ colour, label }) => html("span", { style: `border-color: ${colour}` }, label);
    this.maps = sections.filter(Boolean).map((section) => {
      section.querySelector(".legend").append(...this.bands.map(key));
      return new CityMap(section.querySelector(".map"), "Minutes by zone", paint, true);
    });
  }

  show(design) {
    const { ids, kind, nearestStop, trips, xy } = data.zones;
    this.lostStops = design.lostStops;
    this.zones = ids.flatMap((id, place) => {
      const [after, before] = [design.zoneMinutes?.[place], this.before ? this.before[place] : 0];
      if (!trips[place] || !Number.isFinite(after) || !Number.isFinite(before)) return [];
      const value = this.before ? before - after : after;
      const stop = stops.names[nearestStop[place]];
      const name = kind === "stop" ? stop : `${id}, near ${stop}`;
      const band = this.bands.find(({ upTo }) => value <= upTo);
      return [{ name, xy: xy[place], trips: trips[place], before, after, value, band }];
    });
    this.tables.replaceChildren(...this.shares(), ...this.extremes());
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
      const swatch = html("span", { class: "swatch", style: `background: ${band.colour}` });
      const share = figure((100 * tripsIn(zones)) / tripsIn(this.zones), 1);
      return row("td", [html("span", {}, swatch, band.label), figure(zones.length), share]);
    });
    const kind = data.zones.kind;
    const header = row("th", [`Mean minutes from the ${kind}`, `${kind}s`, "% of trips start there"]);
    return [
      html("h2", {}, this.before ? "Who gains and who loses" : "Where trips take longest"),
      html("table", { id: "shares" }, header, ...rows.reverse()),
    ];
  }

  /** The zones that matter most, by minutes times trips. */
  extremes() {
    const ranked = this.zones.toSorted((a, b) => b.value * b.trips - a.value * a.trips);
    const table = (heading, zones) => {
      const minutes = (zone) => (this.before ? [zone.before, zone.after] : [zone.after]);
      const cells = (zone) => [zone.name, figure(zone.trips, 0), ...minutes(zone).map((m) => figure(m, 1))];
      const header = [heading, "trips", ...(this.before ? ["before", "after"] : ["minutes"])];
      const rows = zones.slice(0, ZONES_LISTED).map((zone) => row("td", cells(zone)));
      return rows.length ? [html("table", { class: "extremes" }, row("th", header), ...rows)] : [];
    };
    if (!this.before) return table("Most minutes spent in all", ranked);
    return [
      ...table("Most minutes gained in all", ranked.filter((zone) => zone.value > 0)),
      ...table("Most minutes lost in all", ranked.filter((zone) => zone.value < 0).reverse()),
    ];
  }
}
