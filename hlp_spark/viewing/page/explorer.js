// Navigation. A view shows all of a `level`, the `inside` of a community, or what is `around` a node.
// It may have a `chosen` node. The address holds the view, so a step only has to change that.

const PAGE_SIZE = IS_NARROW ? 30 : data.viewSize;
const PRESS = IS_NARROW || matchMedia("(hover: none)").matches ? "Tap" : "Click";
const NOWHERE = { inside: null, around: null, chosen: null, page: 0 };

/** A view around a node has that node as its first item. */
const touchesCentre = ({ one, other }) => one === 0 || other === 0;

let view;
let drawn = { key: null, links: null };

function go(changes) {
  location.hash = addressOf({ ...view, ...changes });
  show();
}

const goToLevel = (level) => go({ ...NOWHERE, level });

/** Look inside a community, past any that has one child only; or show a node's neighbours. */
function openItem(item) {
  if (item.layer === 0) return go({ ...NOWHERE, around: item, chosen: item });
  let inside = item;
  const isAlone = (children) => children.length === 1 && nodesIn(children) === field(inside, "size");
  while (inside.layer > 1 && isAlone(childrenOf(inside))) [inside] = childrenOf(inside);
  go({ ...NOWHERE, level: Math.max(view.level, item.layer), inside });
}

/** A node's circle only chooses it, so the drawing stays where it is. */
const pressCircle = (item) => (item.layer === 0 ? go({ chosen: item }) : openItem(item));

/** Return `all` that the view lists, and the `items` that are drawn. It settles the view's page. */
function itemsInView() {
  const { level, inside, around, chosen } = view;
  const neighbours = around && d3.union(neighboursOf(around).map(({ node }) => node.place));
  const all = around
    ? [...neighbours].map((place) => ({ layer: 0, place }))
    : inside ? childrenOf(inside) : itemsOf(level);
  const rank = all.findIndex((item) => isSame(item, chosen));
  const last = Math.max(Math.ceil(all.length / PAGE_SIZE) - 1, 0);
  view.page = rank < 0 ? Math.min(view.page, last) : Math.floor(rank / PAGE_SIZE);
  const items = all.slice(view.page * PAGE_SIZE, (view.page + 1) * PAGE_SIZE);
  return { all, items: around ? [around, ...items] : items };
}

function show() {
  if (view?.address === location.hash) return;
  const isFirst = view === undefined;
  view = { ...viewAt(location.hash), address: location.hash };
  const { all, items } = itemsInView();
  const key = JSON.stringify([view.level, view.inside, view.around, view.page]);
  const isNew = key !== drawn.key;
  const { colours, legend } = coloured(items, view);
  d3.select("#notice").text(view.notices.join(" ")).property("hidden", view.notices.length === 0);
  drawBreadcrumb();
  drawLegend(legend);
  if (isNew) {
    drawn = { key, links: linksAt(items) };
    if (view.around) drawn.links.among = d3.sort(drawn.links.among, (link) => !touchesCentre(link));
    scene.classed("all-links", false);
    drawScene(items, drawn.links.among, pressCircle);
  }
  drawCaption(all, items);
  if (isNew) fitScene(); // the caption may have taken another line
  paintScene(colours, view.chosen);
  drawDetails(view, openItem);
  drawChart(view.level, goToLevel);
  d3.select("#level").property("value", view.level);
  d3.select("#colour").property("value", view.colouring.key);
  if (!isFirst && document.activeElement === document.body) { // what had the focus is gone
    (document.querySelector(".chosen.item") ?? document.querySelector(".item"))?.focus({ preventScroll: true });
  }
}

function drawBreadcrumb() {
  const { level, inside, around } = view;
  const line = lineOf(around ?? inside).filter((item) => item.layer <= level).reverse();
  const crumbs = d3.select("#breadcrumb").html("").selectAll("button").data([null, ...line]).join("button")
    .property("disabled", (_, at) => at === line.length)
    .on("click", (_, item) => go({ ...NOWHERE, inside: item }));
  crumbs.filter((item) => !item).text(`All of level ${level}`);
  crumbs.filter((item) => item?.layer).append("small").text((item) => `Level ${item.layer}:`);
  crumbs.filter((item) => item).call(addTitles);
}

function drawCaption(all, items) {
  const { around, page } = view;
  const { among, leaving, isWhole } = drawn.links;
  const weak = scene.classed("all-links") ? 0 : among.filter((link) => link.weak).length;
  const sentences = [
    around ? aboutNeighbours(items) : aboutItems(items),
    weak && `${number(weak)} of ${counted(among.length, "link")} are hidden.`,
    leaving && !around && "Links that leave this view are not drawn.",
    !isWhole && "This page lacks some links here.",
    items.length && `${PRESS} a circle ${items[0].layer ? "to open it" : "for its neighbours"}.`,
  ];
  const turn = (to) => () => go({ page: to, chosen: around });
  const showAll = () => {
    scene.classed("all-links", true);
    drawCaption(all, items);
  };
  const buttons = [
    weak && ["Show them", showAll],
    page > 0 && [around ? "Stronger" : "Larger", turn(page - 1)],
    (page + 1) * PAGE_SIZE < all.length && [around ? "Weaker" : "Smaller", turn(page + 1)],
  ];
  d3.select("#caption").text(sentences.filter(Boolean).join(" "))
    .selectAll("button").data(buttons.filter(Boolean)).join("button")
    .text(([name]) => name)
    .on("click", (_, [, press]) => press());
}

function aboutItems(items) {
  const { level, inside, page, colouring } = view;
  const layer = inside ? inside.layer - 1 : level;
  const [shown, whole] = [nodesIn(items), inside ? field(inside, "size") : data.nodes];
  let text = `${itemsNamed(layer, items.length)}${layer ? ` of level ${layer}` : ""}`;
  if (page > 0) text += `, after the ${number(page * PAGE_SIZE)} largest on this page`;
  if (shown < whole) text += layer ? `, with ${number(shown)} of ${counted(whole, "node")}` : ` of ${number(whole)}`;
  const showsParents = !inside && !colouring.values && colouringLayer(view) > level;
  return `${text}.${showsParents ? ` Colours show level ${level + 1}.` : ""}`;
}

function aboutNeighbours(items) {
  const drawnLinks = drawn.links.among.filter(touchesCentre).length;
  const rest = field(view.around, "degree") - drawnLinks;
  const colours = view.colouring.values ? "" : ` Colours show their communities at level ${view.level}.`;
  const others = rest ? `; it has ${counted(rest, "more link")}` : "";
  return `The node and ${counted(items.length - 1, "neighbour")}${others}.${colours}`;
}

d3.select("#level")
  .on("change", (event) => goToLevel(Number(event.target.value)))
  .selectAll("option").data(data.levels).join("option")
  .attr("value", (record) => record.level)
  .text((record) => `Level ${record.level}: ${itemsNamed(record.level, record.communities)}`);
d3.select("#colour")
  .property("hidden", colourings.length === 1)
  .on("change", (event) => go({ colouring: colourings[event.target.selectedIndex] }))
  .selectAll("option").data(colourings).join("option")
  .attr("value", (colouring) => colouring.key)
  .text((colouring) => colouring.title);
addEventListener("hashchange", show);

setUpSearch(openItem);
drawWarnings();
drawLeftOut();
show();
