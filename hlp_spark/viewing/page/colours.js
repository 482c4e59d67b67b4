// What the circles' colours show: a community, a column of the node table, or an update's changes.

// Okabe and Ito's, which colour-blind readers can tell apart; then five of Paul Tol's.
const COLOURS = [
  "#56b4e9", "#e69f00", "#009e73", "#cc79a7", "#0072b2", "#d55e00", "#f0e442",
  "#aa4499", "#999933", "#44aa99", "#cc6677", "#8877dd",
];
const GREY = "#9aa0a6";
const CHANGES = { born: "Born", split: "Split off", merged: "Took in others" };

/** Each has a `key` for the address, the `values` that get a colour, and an item's `valueOf`. */
const colourings = [
  { key: "community", title: "Colour by community" },
  ...(data.changeCounts ? [byChange()] : []),
  ...data.columns.map(byColumn),
];

function byChange() {
  const valueOf = (item) => {
    const community = item.layer === 0 ? parentOf(item) : item;
    return CHANGES[changesAt(community.layer, field(community, "id"))[0]?.change];
  };
  return { key: "change", title: "Colour by change", values: Object.values(CHANGES), valueOf };
}

/** A community has the colour of its commonest value. */
function byColumn({ name, values }, column) {
  const valueOf = (item) => item.layer === 0
    ? values[data.layers[0].values[column][item.place]]
    : field(item, "about")?.find(([own]) => own === column)?.[1];
  return { key: `column:${name}`, title: `Colour by ${isolated(asLabel(name))}`, values, valueOf };
}

/** A level's communities take their parent's colour, if the parents are few and none has most. */
function colouringLayer({ level, around }) {
  const above = data.levels[level];
  const hasFewParents = above?.largest_share < 0.7 && above.communities <= COLOURS.length;
  return hasFewParents && !around ? level + 1 : level;
}

/** Return the colour of each item, and a legend of [colour, text]. */
function coloured(items, view) {
  const { values, valueOf } = view.colouring;
  if (values) {
    const colours = items.map((item) => COLOURS[values.indexOf(valueOf(item))] ?? GREY);
    const legend = [...values.map((value, at) => [COLOURS[at], value]), [GREY, "Other, or none"]];
    return { colours, legend: legend.filter(([colour]) => colours.includes(colour)) };
  }
  const owners = items.map((item) => ancestorOf(item, colouringLayer(view)).place);
  if (!view.around) return { colours: owners.map((at) => COLOURS[at % COLOURS.length]), legend: [] };
  const first = [...new Set(owners)].slice(0, 7);
  const colours = owners.map((place) => COLOURS[first.indexOf(place)] ?? GREY);
  const legend = first.map((place, at) => [COLOURS[at], `#${data.layers[view.level].id[place]}`]);
  return { colours, legend: colours.includes(GREY) ? [...legend, [GREY, "Others"]] : legend };
}

function drawLegend(legend) {
  const entries = d3.select("#legend").html("").selectAll("span").data(legend).join("span");
  entries.append("i").style("background", ([colour]) => colour);
  entries.append("bdi").text(([, text]) => asLabel(text)).attr("title", ([, text]) => text);
}
