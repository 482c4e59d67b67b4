// Modularity and the number of communities by level, as a table of bars.

const LONGEST_BAR = 68;

function drawChart(level, onChoose) {
  const table = d3.select("#chart").html("").append("table");
  table.append("thead").append("tr").selectAll("th")
    .data(["Level", "Modularity", "Communities (log)"]).join("th").text(String);
  const rows = table.append("tbody").selectAll("tr").data(d3.reverse(data.levels)).join("tr")
    .classed("chosen", (record) => record.level === level)
    .on("click", (_, record) => onChoose(record.level));
  const bars = (shareOf, textOf) => {
    const cells = rows.append("td");
    cells.append("i").style("width", (record) => `${1 + LONGEST_BAR * shareOf(record)}px`);
    cells.append("span").text(textOf);
  };
  const most = Math.log(Math.max(data.levels[0].communities, 2));
  rows.append("td").text((record) => record.level);
  bars((record) => Math.max(record.modularity, 0), (record) => record.modularity.toFixed(3));
  bars((record) => Math.log(record.communities || 1) / most, (record) => number(record.communities));
}
