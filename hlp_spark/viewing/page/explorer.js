// Navigation. A view is {level, inside, page, chosen}: all of a level, or inside one community.

// Okabe and Ito's, which colour-blind readers can tell apart; then five of Paul Tol's.
const COLOURS = [
  "#56b4e9", "#e69f00", "#009e73", "#cc79a7", "#0072b2", "#d55e00", "#f0e442",
  "#aa4499", "#999933", "#44aa99", "#cc6677", "#8877dd",
];
const MATCHES_LISTED = 8;
const PAGE_SIZE = innerWidth > 760 ? data.viewSize : 45;

let view;

function go(next) {
  history.pushState(next, "");
  show(next);
}

function goToLevel(level) {
  go({ level, inside: null, page: 0, chosen: null });
}

/** Look inside a community, past any that has one child only; or show a node among its fellows. */
function openItem(item) {
  let inside = item.layer === 0 ? parentOf(item) : item;
  const isAlone = (children) => children.length === 1 && nodesIn(children) === field(inside, "size");
  while (inside.layer > 1 && isAlone(childrenOf(inside))) [inside] = childrenOf(inside);
  const chosen = item.layer === 0 ? item : null;
  const rank = chosen ? childrenOf(inside).findIndex((one) => one.place === item.place) : 0;
  go({ level: Math.max(view.level, item.layer), inside, page: Math.floor(rank / PAGE_SIZE), chosen });
}

/** A level's communities take their parent's colour, if the parents are few and none has most. */
function colouringLayer(level) {
  const above = data.levels[level];
  return above?.largest_share < 0.7 && above.communities <= COLOURS.length ? level + 1 : level;
}

/** The owner's colour. Where there are more owners than colours, colours repeat. */
function colourOf(item) {
  const owner = lineOf(item).find((one) => one.layer === colouringLayer(view.level));
  return COLOURS[(owner ?? item).place % COLOURS.length];
}

function show(next) {
  view = next;
  const { level, inside, page, chosen } = view;
  const all = inside ? childrenOf(inside) : itemsOf(level);
  const items = all.slice(page * PAGE_SIZE, (page + 1) * PAGE_SIZE);
  drawBreadcrumb();
  drawCaption(all, items, false);
  drawCaption(all, items, drawScene(items, { colourOf, chosen, onOpen: openItem }));
  fitScene(); // the caption may have taken another line
  drawDetails(chosen ?? inside, level, openItem);
  drawChart(level, goToLevel);
  d3.select("#level").property("value", level);
}

function drawBreadcrumb() {
  const line = lineOf(view.inside).filter((item) => item.layer <= view.level);
  d3.select("#breadcrumb").selectAll("button").data([null, ...line.reverse()]).join("button")
    .text((item) => (item ? `Level ${item.layer}: ${shortened(titleOf(item))}` : `All of level ${view.level}`))
    .property("disabled", (_, at) => at === line.length)
    .on("click", (_, inside) => go({ level: view.level, inside, page: 0, chosen: null }));
}

function drawCaption(all, items, hidesLinks) {
  const { level, inside, page } = view;
  const layer = inside ? inside.layer - 1 : level;
  const [shown, whole] = [nodesIn(items), inside ? field(inside, "size") : data.nodes];
  const first = page * PAGE_SIZE;
  let text = `${itemsNamed(layer, items.length)}${layer ? ` of level ${layer}` : ""}`;
  if (shown < whole) {
    text += items.length ? `, ranks ${first + 1} to ${first + items.length} by size` : "";
    text += `: ${number(shown)} of ${counted(whole, "node")}`;
  }
  text += ".";
  if (!inside && colouringLayer(level) > level) text += ` Colours show level ${level + 1}.`;
  if (hidesLinks) text += " Strongest links only; point at a circle for more.";
  if (layer > 0 && items.length) text += " Click a circle to open it.";
  const pages = [["Larger", page - 1], ["Smaller", page + 1]];
  d3.select("#caption").text(text).selectAll("button")
    .data(pages.filter(([, to]) => to >= 0 && to * PAGE_SIZE < all.length)).join("button")
    .text(([name]) => name)
    .on("click", (_, [, to]) => go({ ...view, page: to, chosen: null }));
}

function showMatches(text) {
  const box = d3.select("#matches").html("").property("hidden", text === "");
  const found = text === "" ? [] : findNodes(text, MATCHES_LISTED);
  box.selectAll("button").data(found).join("button").text(nameOf).on("click", (_, item) => {
    showMatches("");
    openItem(item);
  });
  if (found.length === 0) {
    const held = data.layers[0].size.length;
    const scope = held < data.nodes ? ` among the ${counted(held, "node")} that this page holds` : "";
    box.append("p").text(`No such node${scope}.`);
  }
}

d3.select("#search")
  .on("input", (event) => showMatches(event.target.value.trim()))
  .on("keydown", (event) => event.key === "Enter" && d3.select("#matches button").node()?.click());
d3.select("#level")
  .on("change", (event) => goToLevel(Number(event.target.value)))
  .selectAll("option").data(data.levels).join("option")
  .attr("value", (record) => record.level)
  .text((record) => `Level ${record.level}: ${itemsNamed(record.level, record.communities)}`);
addEventListener("popstate", (event) => event.state && show(event.state));

drawLeftOut();
show({ level: data.openingLevel, inside: null, page: 0, chosen: null });
history.replaceState(view, "");
