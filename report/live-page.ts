import type { Chart } from "./charts";
import { renderPage } from "./page";

export const POLL_EVERY_MS = 500;

/** All that the live page shows at one moment. */
export interface LiveView {
  readonly version: string;
  readonly finding: string;
  /** The first row is the header, and the second column a drive's state. */
  readonly table: readonly (readonly string[])[];
  readonly charts: readonly Chart[];
}

// Text reaches the page only through textContent and the canvas.
const FOLLOW = `
const make = (tag, text = "") => Object.assign(document.createElement(tag), { textContent: text });
const [finding, table, grid] = [".finding p", "table", ".charts"].map((one) => document.querySelector(one));
const shown = new Map();
let version = "";

function draw(view) {
  table.replaceChildren(...view.table.map((cells, place) => {
    const row = make("tr");
    row.classList.toggle("bad", cells[1] === "lost" || cells[1] === "failed");
    row.append(...cells.map((text) => make(place === 0 ? "th" : "td", text)));
    return row;
  }));
  for (const [title, { figure, chart }] of shown) {
    if (view.charts.some((one) => one.title === title)) continue;
    chart.dispose();
    figure.remove();
    shown.delete(title);
  }
  for (const [place, { title, note, heightPx, option }] of view.charts.entries()) {
    if (!shown.has(title)) {
      const [figure, area] = [make("figure"), make("div")];
      area.style.height = heightPx + "px";
      figure.append(make("figcaption", title), make("p", note), area);
      grid.append(figure);
      shown.set(title, { figure, chart: echarts.init(area) });
    }
    const { figure, chart } = shown.get(title);
    figure.style.order = place;
    chart.setOption(option, { replaceMerge: ["series"] });
  }
  for (const { chart } of shown.values()) chart.resize();
}

async function follow() {
  let view;
  try {
    view = await (await fetch("view.json?after=" + encodeURIComponent(version))).json();
  } catch {
    version = "";
    finding.textContent = "nandlab has ended. This is what it last showed.";
  }
  setTimeout(follow, ${POLL_EVERY_MS});
  if (!view) return;
  version = view.version;
  finding.textContent = view.finding;
  draw(view);
}

addEventListener("resize", () => shown.forEach(({ chart }) => chart.resize()));
follow();
`;

export function renderLivePage(broker: string, prefix: string): string {
  const notes = [
    "Each row has the drive's latest sample. Click a name in a chart to hide its line.",
  ];
  return renderPage(
    {
      title: "live",
      finding: ["Connecting."],
      facts: [
        ["broker", broker],
        ["topics", `${prefix}/DRIVE/telemetry`],
      ],
      sections: [{ title: "Drives", notes, table: [[]], leastChartPx: 480 }],
    },
    FOLLOW,
  );
}
