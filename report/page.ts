import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { printable } from "../sim/errors";
import { packagePath } from "../sim/package-path";
import type { Chart } from "./charts";
import { writeFileWhole } from "./whole-file";

export interface Section {
  readonly title: string;
  readonly notes?: readonly string[];
  /** The first row is the header, and an empty row is a gap. */
  readonly table?: readonly (readonly string[])[];
  /** How many columns, from the left, hold words and not figures. Default 1. */
  readonly textColumns?: number;
  readonly charts?: readonly Chart[];
  /** How narrow a chart may be, if it is not to follow from their number. */
  readonly leastChartPx?: number;
}

/** All of it is plain text. A study makes one of these, or adds sections to a run's. */
export interface Page {
  readonly title: string;
  /** What it found, in a sentence or two, and then whatever limits that. */
  readonly finding?: readonly string[];
  /** Pairs of a term and its value. */
  readonly facts: readonly (readonly string[])[];
  readonly sections: readonly Section[];
}

const STYLE = `
body { margin: 0; background: #f4f6f9; color: #0f172a; font: 15px/1.5 system-ui, sans-serif; }
header { background: #0f172a; color: #f8fafc; }
header > div, main { max-width: 1240px; margin: auto; padding: 20px 24px; }
h1 { margin: 0 0 10px; font-size: 26px; overflow-wrap: anywhere; }
h1 span { color: #60a5fa; font-weight: 400; margin-right: 12px; }
dl { display: grid; grid-template-columns: max-content 1fr; gap: 0 16px; margin: 0; font-size: 14px; }
dt { color: #94a3b8; }
dd { margin: 0; overflow-wrap: anywhere; }
h2 { margin: 0 0 4px; font-size: 19px; }
section { margin-bottom: 28px; }
p { margin: 0 0 4px; color: #475569; font-size: 14px; overflow-wrap: anywhere; }
.finding { padding: 12px 16px; background: #fff; border-left: 4px solid #2563eb; border-radius: 4px; }
.finding p:first-child { color: #0f172a; font-size: 17px; margin-bottom: 8px; }
.charts { display: grid; grid-template-columns: repeat(auto-fit, minmax(min(var(--least), 100%), 1fr)); gap: 14px; }
figure, .table { margin: 8px 0 0; padding: 12px 16px; min-width: 0; background: #fff; border: 1px solid #e2e8f0; border-radius: 8px; }
figcaption { font-weight: 600; font-size: 14px; margin-bottom: 6px; overflow-wrap: anywhere; }
.table { overflow-x: auto; }
table { width: 100%; border-collapse: collapse; font-size: 14px; font-variant-numeric: tabular-nums; }
th, td { padding: 2px 10px; text-align: right; white-space: pre; }
tr > :first-child, .words { text-align: left; }
th { border-bottom: 1px solid #cbd5e1; white-space: normal; vertical-align: bottom; }
tr:hover td { background: #f1f5f9; }
.bad td { color: #b91c1c; font-weight: 600; }
.gap td { padding: 5px; }
.change { color: #64748b; text-align: left; padding-left: 0; }
`;

const DRAW = `
const options = JSON.parse(document.getElementById("charts").textContent);
document.querySelectorAll(".chart").forEach((element, index) => {
  const chart = echarts.init(element);
  chart.setOption(options[index]);
  addEventListener("resize", () => chart.resize());
});
`;

function escaped(text: string): string {
  return printable(text).replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}

function renderTable(
  [header, ...rows]: NonNullable<Section["table"]>,
  textColumns: number,
): string {
  const aligned = (column: number): string =>
    column > 0 && column < textColumns ? ' class="words"' : "";
  const cell = (text: string, column: number): string =>
    `<td${column > 0 && header[column] === "" ? ' class="change"' : aligned(column)}>${escaped(text)}</td>`;
  const body = rows.map((row) =>
    row.length === 0 ? '<tr class="gap"><td></td></tr>' : `<tr>${row.map(cell).join("")}</tr>`,
  );
  const head = header.map((text, column) => `<th${aligned(column)}>${escaped(text)}</th>`).join("");
  return `<div class="table"><table><tr>${head}</tr>\n${body.join("\n")}</table></div>`;
}

function renderSection({
  title,
  notes = [],
  table,
  textColumns = 1,
  charts = [],
  leastChartPx,
}: Section): string {
  const figures = charts.map(
    (chart) =>
      `<figure><figcaption>${escaped(chart.title)}</figcaption>${chart.note === undefined ? "" : `<p>${escaped(chart.note)}</p>`}<div class="chart" style="height:${chart.heightPx}px"></div></figure>`,
  );
  return [
    `<section><h2>${escaped(title)}</h2>`,
    ...notes.map((note) => `<p>${escaped(note)}</p>`),
    table === undefined ? "" : renderTable(table, textColumns),
    `<div class="charts" style="--least:${leastChartPx ?? (charts.length % 3 === 0 ? 340 : 480)}px">${figures.join("\n")}</div></section>`,
  ].join("\n");
}

export function writePage(path: string, page: Page): void {
  writeFileWhole(path, renderPage(page));
}

/** One file that needs nothing else, and whose policy lets it load nothing else. A live script may ask its server. */
export function renderPage(
  { title, finding = [], facts, sections }: Page,
  liveScript?: string,
): string {
  const library = readFileSync(packagePath("dist/report/echarts/echarts.min.js"), "utf8").replace(
    /\r\n?/g,
    "\n",
  );
  const draw = liveScript ?? DRAW;
  const hashes = [library, draw].map(
    (script) => `'sha256-${createHash("sha256").update(script).digest("base64")}'`,
  );
  const options = sections.flatMap(({ charts = [] }) => charts.map(({ option }) => option));
  const terms = facts.map(([term, value]) => `<dt>${escaped(term)}</dt><dd>${escaped(value)}</dd>`);
  return `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none';${liveScript === undefined ? "" : " connect-src 'self';"} img-src data:; style-src 'unsafe-inline'; script-src ${hashes.join(" ")}">
<link rel="icon" href="data:,">
<title>nandlab: ${escaped(title)}</title>
<style>${STYLE}</style>
</head>
<body>
<header><div><h1><span>nandlab</span>${escaped(title)}</h1><dl>${terms.join("")}</dl></div></header>
<main>
${finding.length === 0 ? "" : `<section class="finding">${finding.map((text) => `<p>${escaped(text)}</p>`).join("")}</section>`}
${sections.map(renderSection).join("\n")}
</main>
<script type="application/json" id="charts">${JSON.stringify(options).replaceAll("<", "\\u003c")}</script>
<script>${library}</script>
<script>${draw}</script>
</body>
</html>
`;
}
