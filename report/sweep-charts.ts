import { printable } from "../sim/errors";
import { lineChart, PALETTE } from "./charts";
import type { Variant } from "./comparison";
import type { Section } from "./page";

const FIGURES: readonly (readonly [path: string, title: string, unit: string, note: string])[] = [
  [
    "host.iops",
    "IOPS",
    "requests a second",
    "Higher is better, unless the workload sets its own pace.",
  ],
  ["writeAmplification", "Write amplification", "programmed / written", "Lower is better."],
  ["latencyUs.read.p99", "Read p99", "µs", "Lower is better."],
  ["latencyUs.write.p99", "Write p99", "µs", "Lower is better."],
];

/** Each figure against the setting that has the most values, with a line for each combination of all else. */
export function sweepSections(variants: readonly Variant[] = []): Section[] {
  const valuesOf = (key: string): string[] => [...new Set(variants.map(({ set }) => set[key]))];
  const [key] = Object.keys(variants[0]?.set ?? {}).sort(
    (a, b) => valuesOf(b).length - valuesOf(a).length,
  );
  if (key === undefined || valuesOf(key).length < 2) return [];
  const values = valuesOf(key);
  const hasBoards = variants.some(({ board }) => board !== variants[0].board);
  // Two files may share a name, so a line is the nth variant with its name at each value.
  const lines: { name: string; members: Map<string, Variant> }[] = [];
  for (const variant of variants) {
    const rest = Object.entries(variant.set).filter(([other]) => other !== key);
    const parts = [
      hasBoards ? variant.board : [],
      variant.firmware,
      rest.map((row) => row.join("=")),
    ];
    const name = printable(parts.flat().join(" "));
    let line = lines.find((one) => one.name === name && !one.members.has(variant.set[key]));
    if (line === undefined) lines.push((line = { name, members: new Map() }));
    line.members.set(variant.set[key], variant);
  }
  const hasSeeds = variants.some(({ runs }) => runs.length > 1);
  const charts = FIGURES.filter(([path]) =>
    variants.some(({ figures }) => figures[path]?.mean > 0),
  ).map(([path, title, unit, note]) => {
    const series = lines.slice(0, PALETTE.length).flatMap(({ name, members }, index) => {
      const points = values.flatMap((value, place) => {
        const figure = members.get(value)?.figures[path];
        return figure === undefined ? [] : { place, ...figure };
      });
      const common = { name, color: PALETTE[index], showSymbol: true };
      const bars = points.flatMap(({ place, mean, margin = 0 }) =>
        [Math.max(0, mean - margin), mean + margin, NaN].map((end) => [place, end]),
      );
      return [
        { ...common, data: points.map(({ place, mean }) => [place, mean]) },
        ...(hasSeeds
          ? [
              {
                ...common,
                symbol: "rect",
                symbolSize: [10, 2],
                tooltip: { show: false },
                data: bars,
              },
            ]
          : []),
      ];
    });
    const x = {
      name: printable(key),
      labels: values.map((value) => printable(value)),
      hasMargins: true,
    };
    return { ...lineChart(title, x, { name: unit }, series), note };
  });
  const notes = [
    hasSeeds
      ? "Each point is the mean over the seeds, and its bar the 95% confidence interval."
      : "Each point is one run. Add --seeds 5 for confidence intervals.",
    ...(lines.length > PALETTE.length
      ? [`The first ${PALETTE.length} of ${lines.length} lines are drawn.`]
      : []),
  ];
  return [{ title: `Against ${key}`, notes, charts }];
}
