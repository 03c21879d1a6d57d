// Charts as ECharts options. They are plain data, so no text in them can run as code.

export interface Chart {
  readonly title: string;
  /** What it shows, and which way is better. */
  readonly note?: string;
  readonly heightPx: number;
  readonly option: object;
}

export interface NamedSeries<Point> {
  readonly name: string;
  readonly data: readonly Point[];
  readonly color?: string;
  /** Marks each point of a line. */
  readonly showSymbol?: boolean;
  readonly lineStyle?: { readonly type?: string; readonly width?: number };
}

export interface Axis {
  readonly name: string;
  readonly isLog?: boolean;
  /** It need not reach zero. */
  readonly fitsData?: boolean;
  /** For an axis of categories. */
  readonly labels?: readonly string[];
  /** Leaves room before the first category and after the last. */
  readonly hasMargins?: boolean;
  /** Moments to mark with a labelled line. */
  readonly marks?: readonly { readonly name: string; readonly at: number }[];
  /** Shows every nth label. */
  readonly labelStep?: number;
}

/** Told apart by the colour-blind too, for as long as there are few. */
export const PALETTE = [
  "#2563eb",
  "#e8850c",
  "#0f9d76",
  "#c2409a",
  "#56b4e9",
  "#7c5cd6",
  "#d1495b",
  "#8a9a1b",
  "#64748b",
  "#a0622d",
  "#0e7490",
  "#111827",
];

const INK = "#475569";
const MOST_NAME_PX = 170;

function axisOption({ name, isLog, fitsData, labels, labelStep }: Axis, nameGap: number): object {
  return {
    type: labels ? "category" : isLog === true ? "log" : "value",
    data: labels,
    scale: fitsData,
    name,
    nameGap,
    nameLocation: "middle",
    nameTextStyle: { color: INK },
    axisTick: { show: false },
    axisLine: { lineStyle: { color: "#cbd5e1" } },
    axisLabel: {
      color: INK,
      hideOverlap: true,
      width: MOST_NAME_PX,
      overflow: "break",
      interval: labelStep && labelStep - 1,
    },
    splitLine: { lineStyle: { color: "#edf1f6" } },
  };
}

const FRAME = {
  animation: false,
  color: PALETTE,
  textStyle: { fontFamily: "system-ui, sans-serif" },
  grid: { left: 56, right: 24, top: 40, bottom: 44 },
  legend: {
    type: "scroll",
    top: 0,
    icon: "roundRect",
    itemWidth: 12,
    itemHeight: 12,
    textStyle: { color: INK },
  },
  // Drawn on the canvas, so that a name never meets the HTML parser.
  tooltip: { trigger: "axis", renderMode: "richText", confine: true },
};

/** Four digits are all that a chart can show, and the rest would only swell the file. */
function rounded<Data>(data: Data): Data {
  return JSON.parse(
    JSON.stringify(data, (_, value: unknown) =>
      typeof value === "number" ? Number(value.toPrecision(4)) : value,
    ),
  ) as Data;
}

function markLineOf(marks: NonNullable<Axis["marks"]>): object {
  return {
    silent: true,
    symbol: "none",
    lineStyle: { color: INK, type: "dashed" },
    label: {
      formatter: "{b}",
      position: "insideEndBottom",
      color: INK,
      width: MOST_NAME_PX,
      overflow: "truncate",
    },
    data: marks.map(({ name, at }) => ({ name, xAxis: at })),
  };
}

/** Points are [x, y], or y alone on an axis of categories. */
export function lineChart(
  title: string,
  x: Axis,
  y: Axis,
  series: readonly NamedSeries<number | readonly number[]>[],
): Chart {
  return {
    title,
    heightPx: 300,
    option: {
      ...FRAME,
      xAxis: { ...axisOption(x, 28), boundaryGap: x.labels ? x.hasMargins === true : undefined },
      yAxis: axisOption(y, 46),
      series: series.map((one, index) => ({
        showSymbol: one.data.length < 3,
        ...(index === 0 && x.marks && { markLine: markLineOf(x.marks) }),
        ...one,
        data: rounded(one.data),
        type: "line",
      })),
    },
  };
}

/** Points are [x, y]. A series of one point is labelled with its name. */
export function scatterChart(
  title: string,
  x: Axis,
  y: Axis,
  series: readonly NamedSeries<readonly number[]>[],
): Chart {
  return {
    title,
    heightPx: 360,
    option: {
      ...FRAME,
      tooltip: { ...FRAME.tooltip, trigger: "item" },
      xAxis: axisOption(x, 28),
      yAxis: axisOption(y, 46),
      series: series.map((one) => ({
        ...one,
        data: rounded(one.data),
        type: "scatter",
        symbolSize: one.data.length === 1 ? 12 : 5,
        label: { show: one.data.length === 1, formatter: "{a}", position: "top", fontSize: 11 },
        labelLayout: { hideOverlap: true },
      })),
    },
  };
}

/** A bar for each label, lying on its side. Series that are all zero are left out. */
export function barChart(
  title: string,
  unit: string,
  labels: readonly string[],
  series: readonly NamedSeries<number>[],
  layout: "stacked" | "grouped" = "stacked",
): Chart {
  const stack = layout === "stacked" ? "all" : undefined;
  return {
    title,
    heightPx: 110 + labels.length * (stack ? 34 : 10 + 10 * series.length),
    option: {
      ...FRAME,
      tooltip: { ...FRAME.tooltip, axisPointer: { type: "shadow" } },
      xAxis: axisOption({ name: unit }, 28),
      yAxis: { ...axisOption({ name: "", labels }, 0), inverse: true },
      series: series
        .filter(({ data }) => data.some((value) => value > 0))
        .map((one) => ({ ...one, data: rounded(one.data), type: "bar", stack, barMaxWidth: 22 })),
    },
  };
}

/** `rows` run from the top down. Maps that share `range` can be compared by eye. */
export function heatMap(
  title: string,
  x: Axis,
  y: Axis,
  rows: readonly (readonly number[])[],
  range: readonly [number, number],
): Chart {
  const counting = (length: number): string[] =>
    Array.from({ length }, (_, index) => String(index));
  return {
    title,
    heightPx: 240,
    option: {
      ...FRAME,
      legend: undefined,
      grid: { left: 48, right: 70, top: 8, bottom: 44 },
      tooltip: { ...FRAME.tooltip, trigger: "item" },
      xAxis: axisOption({ labels: counting(rows[0].length), ...x }, 28),
      yAxis: { ...axisOption({ labels: counting(rows.length), ...y }, 32), inverse: true },
      visualMap: {
        min: range[0],
        max: range[1],
        text: [range[1], range[0]].map(String),
        textStyle: { color: INK },
        right: 0,
        top: "middle",
        itemWidth: 12,
        itemHeight: 120,
        inRange: { color: ["#eff6ff", "#93c5fd", "#2563eb", "#172554"] },
      },
      series: [
        {
          type: "heatmap",
          progressive: 0,
          ...(rows.length <= 12 &&
            rows[0].length <= 8 && {
              label: { show: true, fontSize: 11 },
              itemStyle: { borderColor: "#fff", borderWidth: 2 },
            }),
          data: rounded(
            rows.flatMap((row, down) => row.map((value, across) => [across, down, value])),
          ),
        },
      ],
    },
  };
}
