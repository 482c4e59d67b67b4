// The levels' figures, as a table of bars.

const LONGEST_BAR = 68;

// What the run raised: its name, and its value at a level, which is null where leaf_size made it.
const objectiveName = () => (data.objective === "cpm" ? "CPM" : "Modularity");
const objectiveOf = (record) => (data.objective ? record.objective : record.modularity);
const fixed = (value, digits) => (value === null ? "-" : value.toFixed(digits));
const resolutionText = (record) => (record.resolution === null ? "-" : d3.format(".3~g")(record.resolution));

function drawChart(level, onChoose) {
  const table = d3.select("#chart").html("").append("table");
  const headings = table.append("thead").append("tr");
  const rows = table.append("tbody").selectAll("tr").data(d3.reverse(data.levels)).join("tr")
    .classed("chosen", (record) => record.level === level)
    .on("click", (_, record) => onChoose(record.level));
  const hasScales = data.levels.at(-1).persistence !== null;
  const longest = data.objective ? LONGEST_BAR / (hasScales ? 3 : 2) : LONGEST_BAR;
  const column = (heading, textOf, shareOf) => {
    headings.append("th").text(heading);
    const cells = rows.append("td");
    if (shareOf) cells.append("i").style("width", (record) => `${1 + longest * shareOf(record)}px`);
    cells.append("span").text(textOf);
  };
  const most = Math.log(Math.max(data.levels[0].communities, 2));
  column("Level", (record) => record.level);
  if (data.objective) column("Resolution", resolutionText);
  if (hasScales) {
    column("Persistence", (record) => fixed(record.persistence, 2), (record) => record.persistence);
  }
  column(
    { cpm: "CPM objective", modularity: "Objective" }[data.objective] ?? "Modularity",
    (record) => fixed(objectiveOf(record), 3),
    hasScales ? null : (record) => Math.max(objectiveOf(record), 0),
  );
  column(
    hasScales ? "Count" : "Communities (log)",
    (record) => number(record.communities),
    hasScales ? null : (record) => Math.log(record.communities || 1) / most,
  );
}
