import { mkdirSync } from "node:fs";
import { estimateMean } from "../ml/student";
import { type Page, writePage as writePageTo } from "../report/page";

/** As Markdown. The first row is the header. */
export function printTable([header, ...rows]: readonly (readonly string[])[]): void {
  const lines = [header, header.map(() => "---"), ...rows].map((row) => `| ${row.join(" | ")} |`);
  console.log(`${lines.join("\n")}\n`);
}

/** Runs those that the command line names, or else all. */
export function runStudies(studies: Readonly<Record<string, () => Promise<void>>>): void {
  const chosen = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(studies);
  if (!chosen.every((name) => Object.hasOwn(studies, name))) {
    console.error(`The studies are ${Object.keys(studies).join(", ")}.`);
    process.exit(2);
  }
  void (async (): Promise<void> => {
    for (const name of chosen) {
      console.log(`\n## ${name}\n`);
      await studies[name]();
    }
  })();
}

/** Writes `studies/NAME.html`. */
export function writePage(name: string, page: Page): void {
  mkdirSync("studies", { recursive: true });
  writePageTo(`studies/${name}.html`, page);
  console.log(`The charts are in studies/${name}.html`);
}

/** A mean, and half the width of its 95% confidence interval. */
export function formatEstimate(values: readonly number[], digits: number): string {
  const { mean, margin = 0 } = estimateMean(values);
  return `${mean.toFixed(digits)} ± ${margin.toFixed(digits)}`;
}

/** The geometric mean of pairwise ratios, with its 95% confidence interval. */
export function formatRatio(values: readonly number[], baseline: readonly number[]): string {
  const { mean, margin = 0 } = estimateMean(
    values.map((value, pair) => Math.log(value / baseline[pair])),
  );
  const [middle, low, high] = [mean, mean - margin, mean + margin].map((log) =>
    Math.exp(log).toFixed(2),
  );
  return `${middle} (${low} to ${high})`;
}
